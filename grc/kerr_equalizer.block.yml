id: kerr_equalizer
label: Equaliser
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
- id: period
  label: Period of Known Symbols
  dtype: int
  default: '0'
  hide: ${ 'part' if period == 0 else 'none' }
- id: taps
  label: Taps
  dtype: int
  default: '31'
  hide: ${ 'part' if taps == 31 else 'none' }
- id: training_symbols
  label: Training Symbols
  dtype: int
  default: '16384'
  hide: ${ 'part' if training_symbols == 16384 else 'none' }
- id: correct_iq
  label: Correct IQ Imbalance
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: ${ 'part' if correct_iq == True else 'none' }
- id: adaptation
  label: Adaptation
  category: Advanced
  dtype: real
  default: '0.01'
  hide: ${ 'part' if adaptation == 0.01 else 'none' }
- id: with_image
  label: Conjugate Branch
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: ${ 'part' if with_image == False else 'none' }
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
  vlen: ${ link.polarizations }
- label: conjugate
  dtype: complex
  vlen: ${ link.polarizations }
  hide: ${ not with_image }
- domain: message
  id: link
  optional: true
  hide: ${ not link_port }
outputs:
- label: points
  dtype: complex
- domain: message
  id: status
  optional: true

asserts:
- ${ 'Set Link to the ID of a Kerr Link that is not red' and isinstance(link, kerr.Link) }
- ${ 'Set Pulse to Root Raised Cosine in the Link' and link.pulse == 'rrc' }
- ${ 'Set Known Symbols or their Seed to None' and (known is None or seed is None) }
- ${ 'Set Taps to an odd number from 5 to 255' and 5 <= taps <= 255 and taps % 2 == 1 }
- ${ 'Set Training Symbols to at least 256 for each polarisation'
  and training_symbols >= 256 * link.polarizations }
- ${ 'Set Adaptation from 0 to 0.25' and 0 <= adaptation <= 0.25 }

templates:
  imports: from gnuradio import kerr
  make: kerr.equalizer(${link},
    known=${known},
    seed=${seed},
    period=${period},
    taps=${taps},
    training_symbols=${training_symbols},
    correct_iq=${correct_iq},
    adaptation=${adaptation},
    with_image=${with_image})
  callbacks:
  - try_link(${link})

documentation: |
  The adaptive MIMO equaliser, with carrier phase recovery. It separates the polarisations of \
  Clock Recovery's output, and removes PMD (DGD), the remaining frequency offset and the lasers' \
  phase noise. It gives one point a symbol, X and Y in turn, and 0 while it has no lock.

  It is data-aided if given Known Symbols, or the Seed of the Symbol Source that sent them, and \
  finds their place itself. With neither it starts blind, much as the constant-modulus algorithm \
  (CMA) does: each polarisation may then come out rotated by a multiple of 90 degrees, X and Y may \
  be swapped, and cycle slips are not mended. Score it with an SER Probe that has a Largest Delay.

  Correct IQ Imbalance undoes the transmitter's IQ imbalance and skew, and Conjugate Branch the \
  receiver's.

  Manual: docs/coherent.md

file_format: 1
