id: kerr_pulse_shaper
label: Pulse Shaper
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
  dtype: complex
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
  make: kerr.pulse_shaper(${link}, channel=${channel})
  callbacks:
  - try_link(${link})

documentation: |
  Turns any complex points into pulses, in sqrt(W). It is the Modulator without the table. Channel \
  0 is the channel under test (CUT).

  Points of unit mean energy give the link's launch power; they are not rescaled. With two \
  polarisations they are X and Y in turn. To score them, set the SNR Probe's Sent Input to Points.

  Manual: docs/blocks.md

file_format: 1
