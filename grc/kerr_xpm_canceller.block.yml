id: kerr_xpm_canceller
label: XPM Canceller
category: '[Kerr]/Coherent'
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: link
  hide: part
- id: known
  label: Known Symbols
  dtype: raw
  default: 'None'
  hide: ${ 'part' if known is None else 'none' }
- id: seed
  label: Seed of Known Symbols
  dtype: raw
  default: 'None'
  hide: ${ 'part' if seed is None else 'none' }
- id: training_symbols
  label: Training Symbols
  dtype: int
  default: '16384'
  hide: ${ 'part' if training_symbols == 16384 else 'none' }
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
- ${ 'Set Link to the ID of a Kerr Link that is not red' and isinstance(link, kerr.Link) }
- ${ 'Set Known Symbols or their Seed to None' and (known is None or seed is None) }
- ${ 'Set Training Symbols from 256 to 1048576' and 256 <= training_symbols <= 2**20 }

templates:
  imports: from gnuradio import kerr
  make: kerr.xpm_canceller(${link},
    known=${known},
    seed=${seed},
    training_symbols=${training_symbols})
  callbacks:
  - try_link(${link})

documentation: |
  Cancels the slow phase and polarisation noise that the neighbours' XPM leaves on dispersive \
  fibre. Give it the points of a Coherent Receiver or an Equaliser, X and Y in turn, and follow it \
  with a detector.

  It learns its weights on the Known Symbols, or on those of the Symbol Source with that Seed, \
  which must begin with its first point. With neither it learns from its own decisions, and \
  follows a change of the link.

  Manual: docs/xpm.md

file_format: 1
