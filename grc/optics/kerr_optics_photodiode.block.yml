# Written by make_part_blocks.py. Change that, or the table of parts.
id: kerr_optics_photodiode
label: Photodiode
category: '[Kerr]/Optical Bench'
flags:
- python
parameters:
- id: sample_rate
  label: Sample Rate (Hz)
  dtype: real
  default: samp_rate
  hide: part
- id: responsivity_a_w
  label: Responsivity (A/W)
  dtype: real
  default: '1'
- id: bandwidth_hz
  label: Bandwidth (Hz)
  dtype: raw
  default: None
  hide: ${ 'part' if bandwidth_hz == None else 'none' }
- id: thermal_a_sqrt_hz
  label: Thermal Noise (A/sqrt(Hz))
  dtype: real
  default: '0'
  hide: ${ 'part' if thermal_a_sqrt_hz == 0 else 'none' }
- id: shot_noise
  label: Shot Noise
  dtype: raw
  default: 'True'
  options:
  - 'True'
  - 'False'
  option_labels:
  - 'Yes'
  - 'No'
  hide: ${ 'part' if shot_noise == True else 'none' }
- id: seed
  label: Seed
  dtype: raw
  default: None
  category: Advanced
  hide: ${ 'part' if seed == None else 'none' }
- id: polarizations
  label: Polarisations
  dtype: int
  default: '1'
  options:
  - '1'
  - '2'
  option_labels:
  - '1'
  - '2'
  category: Advanced
  hide: ${ 'part' if polarizations == 1 else 'none' }
inputs:
- label: light
  dtype: complex
  vlen: ${ polarizations }
outputs:
- label: amperes
  dtype: float
asserts:
- ${ 'Set Sample Rate from 0.001 to 1e+16' and 0.001 <= sample_rate <= 1e+16 }
- ${ 'Set Responsivity from 0 to 1e+06' and 0 <= responsivity_a_w <= 1e+06 }
- ${ 'Set Bandwidth from 0.001 to 1e+16, or to None' and (bandwidth_hz is None or 0.001 <= bandwidth_hz
  <= 1e+16) }
- ${ 'Set Thermal Noise from 0 to 1000' and 0 <= thermal_a_sqrt_hz <= 1000 }
- ${ 'Set Seed to None or a whole number from 0' and (seed is None or 0 <= seed < 2**64) }
- ${ 'Set Polarisations from 1 to 2' and 1 <= polarizations <= 2 }
templates:
  imports: from gnuradio import kerr
  make: kerr.optics.photodiode(sample_rate=${sample_rate}, responsivity_a_w=${responsivity_a_w}, bandwidth_hz=${bandwidth_hz},
    thermal_a_sqrt_hz=${thermal_a_sqrt_hz}, shot_noise=${shot_noise}, seed=${seed}, polarizations=${polarizations})
  callbacks:
  - 'try_set(**{''sample_rate'': ${sample_rate}, ''responsivity_a_w'': ${responsivity_a_w}, ''bandwidth_hz'':
    ${bandwidth_hz}, ''thermal_a_sqrt_hz'': ${thermal_a_sqrt_hz}, ''shot_noise'': ${shot_noise}, ''seed'':
    ${seed}})'
documentation: 'A PIN photodiode: the responsivity times the power, with Gaussian noise, and then
  a filter.


  In: light, complex64. Out: amperes, float32.


  Sample Rate: In Hz.

  Responsivity: In A/W.

  Bandwidth: Of a fourth-order Bessel filter with no delay, in Hz at -3 dB, or None.

  Thermal Noise: The one-sided density of thermal noise, in A/sqrt(Hz).

  Shot Noise: Adds noise of the one-sided density 2 q I.

  Seed: Fixes the noise. With None, each part draws its own.

  Polarisations: 1, or 2 for light that is a vector of X and Y.


  Manual: docs/optics.md

  '
file_format: 1
