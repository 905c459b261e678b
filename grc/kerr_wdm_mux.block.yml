id: kerr_wdm_mux
label: Kerr WDM Mux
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
- label: own
  dtype: complex
- label: other
  dtype: complex
  multiplicity: ${ link.interferers }
  hide: ${ link.interferers == 0 }
- domain: message
  id: link
  optional: true
  hide: ${ not link_port }
outputs:
- label: out
  dtype: complex

asserts:
- ${ isinstance(link, kerr.Link) }
- ${ link.sps >= (1 + link.interferers) * link.spacing_hz / link.symbol_rate }

templates:
  imports: from gnuradio import kerr
  make: kerr.wdm_mux(${link})
  callbacks:
  - try_link(${link})

documentation: |
  Filters each channel to the link's spacing, and places it on the grid. The own channel is the \
  lower of two, or the centre of more.

file_format: 1
