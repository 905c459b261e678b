id: kerr_ss_map_detector
label: SS-MAP Detector
category: '[Kerr]/Receive'
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: link
  hide: part
- id: soft
  label: Output
  dtype: enum
  default: 'False'
  options: ['False', 'True']
  option_labels: [Symbols, Bit LLRs]
  hide: ${ 'part' if soft == 'False' else 'none' }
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
  vlen: ${ len(link.levels) }
- domain: message
  id: link
  optional: true
  hide: ${ not link_port }
outputs:
- label: out
  dtype: ${ 'float' if soft == 'True' else 'byte' }

asserts:
- ${ 'Set Link to the ID of a Kerr Link that is not red' and isinstance(link, kerr.Link) }
- ${ 'Give the Link a Pulse of one symbol, such as Gaussian'
  and kerr.grc.has_a_short_pulse(link) }

templates:
  imports: from gnuradio import kerr
  make: kerr.ss_map_detector(${link}, soft=${soft})
  callbacks:
  - try_link(${link})

documentation: |
  Follows the SS Demodulator. Together they are the best possible receiver for the memoryless \
  channel.

  With two polarisations it takes X and Y in turn, and weighs the two together.

  Bit LLRs are ln P(1)/P(0), most significant bit first, as the stock FEC decoders expect.

  Manual: docs/blocks.md

file_format: 1
