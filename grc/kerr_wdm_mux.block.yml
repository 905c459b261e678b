id: kerr_wdm_mux
label: WDM Mux
category: '[Kerr]/Channel'
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: link
  hide: part
- id: make_neighbours
  label: Make Neighbours
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: ${ 'part' if make_neighbours == False else 'none' }
- id: seed
  label: Seed
  dtype: int
  default: '0'
  hide: ${ 'none' if make_neighbours or link.linewidth_hz else 'part' }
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
  vlen: ${ link.polarizations }
- label: other
  dtype: complex
  vlen: ${ link.polarizations }
  multiplicity: ${ link.interferers }
  hide: ${ link.interferers == 0 or make_neighbours }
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
- ${ 'Set Samples per Symbol higher in the Link, so that its band holds every channel'
  and link.sps >= kerr.grc.least_sps(link) }

templates:
  imports: from gnuradio import kerr
  make: kerr.wdm_mux(${link},
    make_neighbours=${make_neighbours},
    seed=${seed})
  callbacks:
  - try_link(${link})

documentation: |
  Filters each channel to the link's spacing, and places it on the grid. Unless the Link places \
  it, the channel under test is the lower of two, or the centre of more. The phase noise of the \
  transmitters' lasers follows from the Seed.

  With Make Neighbours it has only the input own, for the channel under test, and makes the other \
  channels from the Seed, as Symbol Sources and Modulators would.

  Manual: docs/fiber.md

file_format: 1
