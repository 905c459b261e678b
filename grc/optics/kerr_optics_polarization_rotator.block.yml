# Written by make_part_blocks.py. Change that, or the table of parts.
id: kerr_optics_polarization_rotator
label: Polarisation Rotator
category: '[Kerr]/Optical Bench'
flags:
- python
parameters:
- id: sample_rate
  label: Sample Rate (Hz)
  dtype: real
  default: samp_rate
  hide: part
- id: angle_rad
  label: Angle (rad)
  dtype: real
  default: '0'
  hide: none
- id: rate_rad_s
  label: Rate (rad/s)
  dtype: real
  default: '0'
  hide: ${ 'part' if rate_rad_s == 0 else 'none' }
- id: dgd_s
  label: DGD (s)
  dtype: real
  default: '0'
  hide: ${ 'part' if dgd_s == 0 else 'none' }
- id: pdl_db
  label: PDL (dB)
  dtype: real
  default: '0'
  hide: ${ 'part' if pdl_db == 0 else 'none' }
- id: polarizations
  label: Polarisations
  dtype: int
  default: '2'
  hide: all
  category: Advanced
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
- ${ 'Set Angle from -1e+06 to 1e+06' and -1e+06 <= angle_rad <= 1e+06 }
- ${ 'Set Rate from -1e+17 to 1e+17' and -1e+17 <= rate_rad_s <= 1e+17 }
- ${ 'Set DGD from -1e+06 to 1e+06' and -1e+06 <= dgd_s <= 1e+06 }
- ${ 'Set PDL from 0 to 200' and 0 <= pdl_db <= 200 }
- ${ 'Set Polarisations from 2 to 2' and 2 <= polarizations <= 2 }
templates:
  imports: from gnuradio import kerr
  make: kerr.optics.polarization_rotator(sample_rate=${sample_rate}, angle_rad=${angle_rad}, rate_rad_s=${rate_rad_s},
    dgd_s=${dgd_s}, pdl_db=${pdl_db}, polarizations=${polarizations})
  callbacks:
  - 'try_set(**{''sample_rate'': ${sample_rate}, ''angle_rad'': ${angle_rad}, ''rate_rad_s'': ${rate_rad_s},
    ''dgd_s'': ${dgd_s}, ''pdl_db'': ${pdl_db}})'
documentation: 'Turns the polarisation along the Poincare sphere''s equator, and then adds DGD and
  PDL.


  In: light, complex64, a vector of X and Y. Out: the same.


  Sample Rate: In Hz.

  Angle: On the sphere, in radians: pi/2 turns X to 45 degrees, and pi to Y.

  Rate: How fast that angle grows, in radians a second.

  DGD: The differential group delay (DGD) of X behind Y, in seconds.

  PDL: The polarisation-dependent loss (PDL) of Y under X, in dB. Their mean is lossless.

  Polarisations: Always 2.


  Manual: docs/optics.md

  '
file_format: 1
