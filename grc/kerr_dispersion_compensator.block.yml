id: kerr_dispersion_compensator
label: Kerr Dispersion Compensator
category: '[Kerr]/Channel'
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
  make: kerr.dispersion_compensator(${link})
  callbacks:
  - try_link(${link})

documentation: |
  Undoes the dispersion of all the link's spans, over the whole band. Place it before the WDM \
  Demux, where it also removes the walk-off delay.

file_format: 1
