id: kerr_soft_detector
label: Soft Detector
category: '[Kerr]/Coherent'
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: link
  hide: part
- id: link_port
  label: Link Message Port
  category: Advanced
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: [Hidden, Shown]
  hide: part

inputs:
- label: in
  dtype: complex
- domain: message
  id: link
  optional: true
  hide: ${ not link_port }
outputs:
- label: LLRs
  dtype: float

asserts:
- ${ 'Set Link to the ID of a Kerr Link that is not red' and isinstance(link, kerr.Link) }

templates:
  imports: from gnuradio import kerr
  make: kerr.soft_detector(${link})
  callbacks:
  - try_link(${link})

documentation: |
  A soft demapper. Gives each point's bits as LLRs, ln P(1)/P(0) with the most significant first, \
  for Gaussian noise whose variance it measures as it goes.

  Manual: docs/blocks.md

file_format: 1
