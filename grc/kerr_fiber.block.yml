id: kerr_fiber
label: Link's Fibre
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
- id: accuracy_db
  label: Accuracy (dB, None = Auto)
  dtype: raw
  default: None
  hide: part
- id: steps
  label: Steps per Span (None = Auto)
  category: Advanced
  dtype: raw
  default: None
  hide: ${ 'part' if steps == None else 'none' }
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
  dtype: complex
  vlen: ${ link.polarizations }

asserts:
- ${ 'Set Link to the ID of a Kerr Link that is not red' and isinstance(link, kerr.Link) }
- ${ 'Set Seed from 0 to 2**64 - 1' and 0 <= seed < 2**64 }
- ${ 'Set Accuracy to None, or from -70 to -10 dB'
  and (accuracy_db is None or -70 <= accuracy_db <= -10) }
- ${ 'Set Steps per Span to None, or from 1 to 20000 with at most 500000 in all'
  and (steps is None or 1 <= steps <= min(20000, 500000 / link.spans)) }

templates:
  imports: from gnuradio import kerr
  make: kerr.fiber(${link}, seed=${seed}, noise=${noise}, accuracy_db=${accuracy_db}, steps=${steps})
  callbacks:
  - try_link(${link})

documentation: |
  Propagates one wideband waveform, in sqrt(W), through all the link's spans and EDFAs by the \
  split-step Fourier method (SSFM). It solves the nonlinear Schroedinger equation (NLSE), or with \
  two polarisations the Manakov equation, with the Link's CD and PMD. Each EDFA adds ASE.

  The steps are chosen to keep the field's error below Accuracy at the link's launch power. Auto \
  is -45 dB for a pulse one symbol long, and for a longer one what the SNR needs.

  They serve the link's own signal. The block logs a warning, once for each link, if its input is \
  stronger or wider than that, or has tones or high peaks. For such a signal use Optical Fibre, \
  or set Steps per Span, and double it until the output settles.

  Manual: docs/fiber.md

file_format: 1
