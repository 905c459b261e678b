id: kerr_coherent_receiver
label: Coherent Receiver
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
- id: input_sps
  label: Input Samples per Symbol
  dtype: raw
  default: 'None'
  hide: ${ 'part' if input_sps is None else 'none' }
- id: steps
  label: DBP Steps per Span
  dtype: raw
  default: 'None'
  hide: ${ 'part' if steps is None else 'none' }
- id: estimate_dispersion
  label: Estimate CD
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: ${ 'part' if estimate_dispersion == False else 'none' }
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
- id: soft
  label: Soft Output
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: ${ 'part' if soft == False else 'none' }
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
- domain: message
  id: link
  optional: true
  hide: ${ not link_port }
outputs:
- label: out
  dtype: ${ 'float' if soft else 'byte' }
- label: points
  dtype: complex
  optional: true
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
- ${ 'Set Input Samples per Symbol to None, or from 1 + the roll-off to 4096'
  and (input_sps is None or 1 + link.rolloff <= input_sps <= 4096) }
- ${ 'Set DBP Steps per Span to None, or from 0.001 to 20000'
  and (steps is None or 0.001 <= steps <= 20000) }
- ${ 'Set DBP Steps per Span to None, or Estimate CD to No'
  and (steps is None or not estimate_dispersion) }

templates:
  imports: from gnuradio import kerr
  make: kerr.coherent_receiver(${link},
    known=${known},
    seed=${seed},
    period=${period},
    input_sps=${input_sps},
    steps=${steps},
    taps=${taps},
    training_symbols=${training_symbols},
    correct_iq=${correct_iq},
    adaptation=${adaptation},
    soft=${soft},
    estimate_dispersion=${estimate_dispersion})
  callbacks:
  - try_link(${link})

documentation: |
  The whole DSP chain for a Nyquist link: resampling, dispersion compensation (EDC) or digital \
  back-propagation (DBP), frequency offset and clock recovery, the adaptive MIMO equaliser for \
  PMD, carrier phase recovery and a detector. With Estimate CD it finds the chromatic dispersion \
  itself, up to 40,000 ps/nm.

  It is data-aided if given Known Symbols, or the Seed of the Symbol Source that sent them, and \
  finds their place itself. With neither it starts blind, much as the constant-modulus algorithm \
  (CMA) does: each polarisation may then come out rotated by a multiple of 90 degrees, X and Y may \
  be swapped, and cycle slips are not mended. Score it with an SER Probe that has a Largest Delay.

  Manual: docs/coherent.md

file_format: 1
