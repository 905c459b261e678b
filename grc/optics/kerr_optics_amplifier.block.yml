# Written by make_part_blocks.py. Change that, or the table of parts.
id: kerr_optics_amplifier
label: Optical Amplifier
category: '[Kerr]/Optical Bench'
flags:
- python
parameters:
- id: sample_rate
  label: Sample Rate (Hz)
  dtype: real
  default: samp_rate
  hide: part
- id: gain_db
  label: Gain (dB)
  dtype: real
  default: '10'
- id: noise_figure_db
  label: Noise Figure (dB)
  dtype: real
  default: '5'
- id: wavelength_nm
  label: Wavelength (nm)
  dtype: real
  default: '1550'
  category: Advanced
  hide: ${ 'part' if wavelength_nm == 1550 else 'none' }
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
- label: light
  dtype: complex
  vlen: ${ polarizations }
asserts:
- ${ 'Set Sample Rate from 0.001 to 1e+16' and 0.001 <= sample_rate <= 1e+16 }
- ${ 'Set Gain from 0 to 100' and 0 <= gain_db <= 100 }
- ${ 'Set Noise Figure from -400 to 100' and -400 <= noise_figure_db <= 100 }
- ${ 'Set Wavelength from 1e-07 to 1e+06' and 1e-07 <= wavelength_nm <= 1e+06 }
- ${ 'Set Seed to None or a whole number from 0' and (seed is None or 0 <= seed < 2**64) }
- ${ 'Set Polarisations from 1 to 2' and 1 <= polarizations <= 2 }
templates:
  imports: from gnuradio import kerr
  make: kerr.optics.amplifier(sample_rate=${sample_rate}, gain_db=${gain_db}, noise_figure_db=${noise_figure_db},
    wavelength_nm=${wavelength_nm}, seed=${seed}, polarizations=${polarizations})
  callbacks:
  - 'try_set(**{''sample_rate'': ${sample_rate}, ''gain_db'': ${gain_db}, ''noise_figure_db'': ${noise_figure_db},
    ''wavelength_nm'': ${wavelength_nm}, ''seed'': ${seed}})'
documentation: 'An optical amplifier of fixed gain G. It adds white ASE of h nu G F / 2 in each polarisation.


  In: light, complex64. Out: light, complex64.


  Sample Rate: In Hz.

  Gain: In dB.

  Noise Figure: F, in dB.

  Wavelength: In nm, for the photon''s energy.

  Seed: Fixes the noise. With None, each part draws its own.

  Polarisations: 1, or 2 for light that is a vector of X and Y.


  Manual: docs/optics.md

  '
file_format: 1
