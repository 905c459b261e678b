id: kerr_memoryless_channel
label: Memoryless Channel
category: '[Kerr]/Channel'
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: link
  hide: part
- id: seed
  label: Seed
  dtype: int
  default: '0'
- id: noise
  label: ASE Noise
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: ${ 'part' if noise == True else 'none' }
- id: make_neighbours
  label: Make Neighbours
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: ${ 'part' if make_neighbours == False else 'none' }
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
- label: own
  dtype: complex
  vlen: ${ link.polarizations }
- label: other
  dtype: complex
  vlen: ${ link.polarizations }
  multiplicity: ${ link.interferers }
  optional: true
  hide: ${ link.interferers == 0 }

asserts:
- ${ 'Set Link to the ID of a Kerr Link that is not red' and isinstance(link, kerr.Link) }
- ${ 'Set Seed from 0 to 2**64 - 1' and 0 <= seed < 2**64 }

templates:
  imports: from gnuradio import kerr
  make: kerr.memoryless_channel(${link}, seed=${seed}, noise=${noise},
    make_neighbours=${make_neighbours})
  callbacks:
  - try_link(${link})

documentation: |
  Rotates each sample's phase by its own power (SPM) and twice the other channels' (XPM), then \
  adds the EDFAs' ASE. There is no chromatic dispersion. With two polarisations the Kerr effect \
  also turns the state of polarisation, as in the Manakov equation.

  There is one input for each channel of the link. Only the first output need be connected.

  With Make Neighbours it has only the input own, for the channel under test, and makes the other \
  channels from the Seed, as Symbol Sources and Modulators would.

  It logs a warning if an input is far above the link's power.

  Manual: docs/blocks.md

file_format: 1
