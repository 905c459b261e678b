# Written by make_part_blocks.py. Change that, or the table of parts.
id: kerr_optics_pulse_source
label: Pulse Source
category: '[Kerr]/Optical Bench'
flags:
- python
parameters:
- id: sample_rate
  label: Sample Rate (Hz)
  dtype: real
  default: samp_rate
  hide: part
- id: width_s
  label: Width (s)
  dtype: real
  default: 16 / samp_rate
- id: peak_dbm
  label: Peak (dBm)
  dtype: real
  default: '0'
  hide: none
- id: period_s
  label: Period (s)
  dtype: real
  default: 1024 / samp_rate
- id: shape
  label: Shape
  dtype: raw
  default: '''sech'''
  options:
  - '''sech'''
  - '''gaussian'''
  option_labels:
  - Sech
  - Gaussian
- id: chirp
  label: Chirp
  dtype: real
  default: '0'
  hide: ${ 'part' if chirp == 0 else 'none' }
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
inputs: []
outputs:
- label: light
  dtype: complex
  vlen: ${ polarizations }
asserts:
- ${ 'Set Sample Rate from 0.001 to 1e+16' and 0.001 <= sample_rate <= 1e+16 }
- ${ 'Set Width from 1e-18 to 1e+06' and 1e-18 <= width_s <= 1e+06 }
- ${ 'Set Peak from -100 to 90' and -100 <= peak_dbm <= 90 }
- ${ 'Set Period from 1e-18 to 1e+06' and 1e-18 <= period_s <= 1e+06 }
- ${ 'Set Chirp from -50 to 50' and -50 <= chirp <= 50 }
- ${ 'Set Polarisations from 1 to 2' and 1 <= polarizations <= 2 }
- ${ 'Set Width to at most Period, both in seconds' and width_s <= period_s }
- ${ 'Set Period to 2 samples or more, or raise Sample Rate' and period_s * sample_rate >= 2 }
templates:
  imports: from gnuradio import kerr
  make: kerr.optics.pulse_source(sample_rate=${sample_rate}, width_s=${width_s}, peak_dbm=${peak_dbm},
    period_s=${period_s}, shape=${shape}, chirp=${chirp}, polarizations=${polarizations})
  callbacks:
  - 'try_set(**{''sample_rate'': ${sample_rate}, ''width_s'': ${width_s}, ''peak_dbm'': ${peak_dbm},
    ''period_s'': ${period_s}, ''shape'': ${shape}, ''chirp'': ${chirp}})'
documentation: 'A train of pulses, polarised in X, each in the middle of its period.


  Out: light, complex64.


  Sample Rate: In Hz.

  Width: The power''s FWHM, in seconds.

  Peak: The peak power, in dBm.

  Period: In seconds. It need not be whole samples.

  Shape: sech or gaussian.

  Chirp: C in exp(-i C t^2 / 2 T0^2). Standard fibre first shortens a pulse with C above 0.

  Polarisations: 1, or 2 for light that is a vector of X and Y.


  Manual: docs/optics.md

  '
file_format: 1
