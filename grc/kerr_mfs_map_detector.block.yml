id: kerr_mfs_map_detector
label: MFS-MAP Detector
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
- id: eta_scale
  label: Eta Scale
  category: Advanced
  dtype: real
  default: '1.0'
  hide: ${ 'part' if eta_scale == 1 else 'none' }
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
  dtype: ${ 'float' if soft == 'True' else 'byte' }

asserts:
- ${ 'Set Link to the ID of a Kerr Link that is not red' and isinstance(link, kerr.Link) }
- ${ 'Give the Link a Pulse of one symbol, such as Gaussian'
  and kerr.grc.has_a_short_pulse(link) }
- ${ 'Set Eta Scale from 0 to 100' and 0 <= eta_scale <= 100 }

templates:
  imports: from gnuradio import kerr
  make: kerr.mfs_map_detector(${link}, soft=${soft}, eta_scale=${eta_scale})
  callbacks:
  - try_link(${link})

documentation: |
  The best detector for the MFS Demodulator's output on the memoryless channel.

  With two polarisations it takes X and Y in turn, and weighs the two together.

  Bit LLRs are ln P(1)/P(0), most significant bit first, as the stock FEC decoders expect.

  Eta Scale multiplies the nonlinearity that the block assumes; below 1 it can do better on \
  dispersive fibre.

  Manual: docs/blocks.md

file_format: 1
