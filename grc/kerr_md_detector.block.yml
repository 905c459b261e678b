id: kerr_md_detector
label: MD Detector
category: '[Kerr]/Receive'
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
- label: out
  dtype: byte

asserts:
- ${ 'Set Link to the ID of a Kerr Link that is not red' and isinstance(link, kerr.Link) }

templates:
  imports: from gnuradio import kerr
  make: kerr.md_detector(${link})
  callbacks:
  - try_link(${link})

documentation: |
  Minimum distance: the symbol of the nearest point. It follows the MFS or MxM Demodulator, or \
  Phase Recovery.

  Manual: docs/blocks.md

file_format: 1
