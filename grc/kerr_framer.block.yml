id: kerr_framer
label: Framer
category: '[Kerr]/Transmit'
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: link
  hide: part
- id: payload_symbols
  label: Payload (Symbols)
  dtype: int
  default: '1280'
- id: pilot_symbols
  label: Pilots (Symbols)
  dtype: int
  default: '64'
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
  dtype: byte

asserts:
- ${ 'Set Link to the ID of a Kerr Link that is not red' and isinstance(link, kerr.Link) }
- ${ 'Set Polarisations to 1 in the Link, with a Pulse of one symbol such as Gaussian'
  and kerr.grc.has_one_polarization_and_a_short_pulse(link) }
- ${ 'Set Payload from 1 to 65536' and 1 <= payload_symbols <= 65536 }
- ${ 'Set Pilots from 32 to 4096' and 32 <= pilot_symbols <= 4096 }
- ${ 'Set Payload lower, or Pilots higher' and payload_symbols <= 3 * pilot_symbols**1.5 }

templates:
  imports: from gnuradio import kerr
  make: kerr.framer(${link}, payload_symbols=${payload_symbols}, pilot_symbols=${pilot_symbols})
  callbacks:
  - try_link(${link})

documentation: |
  Puts pilots before each payload, and closing pilots at the end of a finite stream, for the \
  Synchroniser. Place it before the modulator.

  Manual: docs/synchronizer.md

file_format: 1
