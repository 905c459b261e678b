id: kerr_ts_detector
label: TS Detector
category: '[Kerr]/Receive'
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: link
  hide: part
- id: pairs
  label: X and Y
  dtype: enum
  default: 'False'
  options: ['False', 'True']
  option_labels: [Each alone, In pairs]
  hide: ${ 'none' if link.polarizations == 2 else 'all' }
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
  make: kerr.ts_detector(${link}, pairs=${pairs})
  callbacks:
  - try_link(${link})

documentation: |
  Two stages: first the likeliest ring, from the magnitude alone, then the nearest point on that \
  ring. It follows the MxM Demodulator.

  With two polarisations it takes X and Y in turn. In pairs, as MxM-TS does, it decides their \
  summed power first, and then the nearest pair of points with that power.

  Manual: docs/blocks.md

file_format: 1
