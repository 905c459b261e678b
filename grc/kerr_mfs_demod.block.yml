id: kerr_mfs_demod
label: Kerr MFS Demodulator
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
  dtype: complex

asserts:
- ${ isinstance(link, kerr.Link) }

templates:
  imports: from gnuradio import kerr
  make: kerr.mfs_demod(${link})
  callbacks:
  - try_link(${link})

documentation: |
  Matched filtering and sampling: one complex value a symbol, scaled so that it lands on the \
  link's unit-energy points at any power.

file_format: 1
