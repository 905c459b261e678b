# Written by make_part_blocks.py. Change that, or the table of parts.
id: kerr_optics_fiber
label: Optical Fibre
category: '[Kerr]/Optical Bench'
flags:
- python
parameters:
- id: sample_rate
  label: Sample Rate (Hz)
  dtype: real
  default: samp_rate
  hide: part
- id: length_km
  label: Length (km)
  dtype: real
  default: '50'
- id: loss_db_km
  label: Loss (dB/km)
  dtype: real
  default: '0.2'
- id: dispersion_ps_nm_km
  label: Dispersion (ps/nm/km)
  dtype: real
  default: '17'
- id: gamma_per_w_km
  label: Gamma (1/W/km)
  dtype: real
  default: '1.3'
- id: beta2_ps2_km
  label: Beta2 (ps^2/km)
  dtype: raw
  default: None
  category: Advanced
  hide: ${ 'part' if beta2_ps2_km == None else 'none' }
- id: slope_ps_nm2_km
  label: Dispersion Slope (ps/nm^2/km)
  dtype: raw
  default: None
  category: Advanced
  hide: ${ 'part' if slope_ps_nm2_km == None else 'none' }
- id: wavelength_nm
  label: Wavelength (nm)
  dtype: real
  default: '1550'
  category: Advanced
  hide: ${ 'part' if wavelength_nm == 1550 else 'none' }
- id: accuracy_db
  label: Accuracy (dB)
  dtype: real
  default: '-45'
  category: Advanced
  hide: ${ 'part' if accuracy_db == -45 else 'none' }
- id: steps
  label: Steps
  dtype: raw
  default: None
  category: Advanced
  hide: ${ 'part' if steps == None else 'none' }
- id: taps
  label: Taps
  dtype: int
  default: '0'
  hide: ${ 'part' if taps == 0 else 'none' }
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
- label: taps
  dtype: complex
  vlen: ${ max(taps, 1) * polarizations }
  optional: true
  hide: ${ not taps }
asserts:
- ${ 'Set Sample Rate from 0.001 to 1e+16' and 0.001 <= sample_rate <= 1e+16 }
- ${ 'Set Length from 0 to 1e+06' and 0 <= length_km <= 1e+06 }
- ${ 'Set Loss from 0 to 1000' and 0 <= loss_db_km <= 1000 }
- ${ 'Set Dispersion from -10000 to 10000' and -10000 <= dispersion_ps_nm_km <= 10000 }
- ${ 'Set Gamma from 0 to 1e+06' and 0 <= gamma_per_w_km <= 1e+06 }
- ${ 'Set Beta2 from -100000 to 100000, or to None' and (beta2_ps2_km is None or -100000 <= beta2_ps2_km
  <= 100000) }
- ${ 'Set Dispersion Slope from -100 to 100, or to None' and (slope_ps_nm2_km is None or -100 <= slope_ps_nm2_km
  <= 100) }
- ${ 'Set Wavelength from 1e-07 to 1e+06' and 1e-07 <= wavelength_nm <= 1e+06 }
- ${ 'Set Accuracy from -300 to -10' and -300 <= accuracy_db <= -10 }
- ${ 'Set Steps from 1 to 1e+06, or to None' and (steps is None or 1 <= steps <= 1e+06) }
- ${ 'Set Taps from 0 to 1024' and 0 <= taps <= 1024 }
- ${ 'Set Polarisations from 1 to 2' and 1 <= polarizations <= 2 }
templates:
  imports: from gnuradio import kerr
  make: kerr.optics.fiber(sample_rate=${sample_rate}, length_km=${length_km}, loss_db_km=${loss_db_km},
    dispersion_ps_nm_km=${dispersion_ps_nm_km}, gamma_per_w_km=${gamma_per_w_km}, beta2_ps2_km=${beta2_ps2_km},
    slope_ps_nm2_km=${slope_ps_nm2_km}, wavelength_nm=${wavelength_nm}, accuracy_db=${accuracy_db},
    steps=${steps}, taps=${taps}, polarizations=${polarizations})
  callbacks:
  - 'try_set(**{''sample_rate'': ${sample_rate}, ''length_km'': ${length_km}, ''loss_db_km'': ${loss_db_km},
    ''dispersion_ps_nm_km'': ${dispersion_ps_nm_km}, ''gamma_per_w_km'': ${gamma_per_w_km}, ''beta2_ps2_km'':
    ${beta2_ps2_km}, ''slope_ps_nm2_km'': ${slope_ps_nm2_km}, ''wavelength_nm'': ${wavelength_nm},
    ''accuracy_db'': ${accuracy_db}, ''steps'': ${steps}})'
documentation: 'A fibre with no amplifier, by the split-step Fourier method (SSFM).


  It solves the nonlinear Schroedinger equation (NLSE), or with two polarisations the Manakov equation.
  It chooses its steps from its input, frame by frame, and warns where the output cannot be accurate.


  In: light, complex64. Out: light, complex64; with taps, also the field at each distance.


  Sample Rate: In Hz.

  Length: In km.

  Loss: In dB/km.

  Dispersion: The parameter D, in ps/nm/km.

  Gamma: The nonlinear coefficient, in 1/W/km. Two polarisations take 8/9 of it.

  Beta2: In ps^2/km, in place of D.

  Dispersion Slope: The slope of D, in ps/nm^2/km. None is no third-order dispersion.

  Wavelength: At the band''s centre, in nm.

  Accuracy: The most error, in dB of the field''s power, against a converged solution.

  Steps: A fixed number of steps, whose error is not checked. None chooses them.

  Taps: Adds an output of the field at that many even distances, from 0 to the length.

  Polarisations: 1, or 2 for light that is a vector of X and Y.


  Manual: docs/optics.md

  '
file_format: 1
