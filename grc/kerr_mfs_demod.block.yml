id: kerr_mfs_demod
label: MFS Demodulator
category: '[Kerr]/Receive'
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: link
  hide: part
- id: input_sps
  label: Input Samples per Symbol
  dtype: raw
  default: None
  hide: ${ 'part' if input_sps == None else 'none' }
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
  vlen: ${ link.polarizations }
- domain: message
  id: link
  optional: true
  hide: ${ not link_port }
outputs:
- label: out
  dtype: complex

asserts:
- ${ 'Set Link to the ID of a Kerr Link that is not red' and isinstance(link, kerr.Link) }
- ${ 'Set Input Samples per Symbol to None, or from 1 to that of the Link'
  and (input_sps is None or 1 <= input_sps <= link.sps) }

templates:
  imports: from gnuradio import kerr
  make: kerr.mfs_demod(${link},
    input_sps=${input_sps})
  callbacks:
  - try_link(${link})

documentation: |
  Matched filtering and sampling: one complex value a symbol, scaled so that it lands on the \
  link's unit-energy points at any power.

  Give Input Samples per Symbol behind a block that has lowered the rate.

  Manual: docs/blocks.md

file_format: 1
