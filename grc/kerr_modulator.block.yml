id: kerr_modulator
label: Modulator
category: '[Kerr]/Transmit'
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: link
  hide: part
- id: channel
  label: Channel (0 = CUT)
  dtype: int
  default: '0'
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
  dtype: byte
- domain: message
  id: link
  optional: true
  hide: ${ not link_port }
outputs:
- label: out
  dtype: complex
  vlen: ${ link.polarizations }

asserts:
- ${ 'Set Link to the ID of a Kerr Link that is not red' and isinstance(link, kerr.Link) }
- ${ 'Set Channel from 0 to the number of Interferers in the Link'
  and 0 <= channel <= link.interferers }

templates:
  imports: from gnuradio import kerr
  make: kerr.modulator(${link}, channel=${channel})
  callbacks:
  - try_link(${link})

documentation: |
  Turns symbols into pulses at the link's launch power, in sqrt(W).

  Channel 0 is the channel under test (CUT). Channels from 1 use the link's interferer power and \
  constellation. A byte past the alphabet gives silence.

  Manual: docs/blocks.md

file_format: 1
