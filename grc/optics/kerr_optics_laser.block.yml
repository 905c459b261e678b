# Written by make_part_blocks.py. Change that, or the table of parts.
id: kerr_optics_laser
label: Laser
category: '[Kerr]/Optical Bench'
flags:
- python
parameters:
- id: sample_rate
  label: Sample Rate (Hz)
  dtype: real
  default: samp_rate
  hide: part
- id: power_dbm
  label: Power (dBm)
  dtype: real
  default: '0'
  hide: none
- id: linewidth_hz
  label: Linewidth (Hz)
  dtype: real
  default: '0'
  hide: ${ 'part' if linewidth_hz == 0 else 'none' }
- id: offset_hz
  label: Offset (Hz)
  dtype: real
  default: '0'
  hide: ${ 'part' if offset_hz == 0 else 'none' }
- id: rin_db_hz
  label: RIN (dB/Hz)
  dtype: raw
  default: None
  hide: ${ 'part' if rin_db_hz == None else 'none' }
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
inputs: []
outputs:
- label: light
  dtype: complex
  vlen: ${ polarizations }
asserts:
- ${ 'Set Sample Rate from 0.001 to 1e+16' and 0.001 <= sample_rate <= 1e+16 }
- ${ 'Set Power from -100 to 90' and -100 <= power_dbm <= 90 }
- ${ 'Set Linewidth from 0 to 1e+13' and 0 <= linewidth_hz <= 1e+13 }
- ${ 'Set Offset from -1e+16 to 1e+16' and -1e+16 <= offset_hz <= 1e+16 }
- ${ 'Set RIN from -400 to 0, or to None' and (rin_db_hz is None or -400 <= rin_db_hz <= 0) }
- ${ 'Set Seed to None or a whole number from 0' and (seed is None or 0 <= seed < 2**64) }
- ${ 'Set Polarisations from 1 to 2' and 1 <= polarizations <= 2 }
- ${ 'Set Offset within half of Sample Rate' and abs(offset_hz) < sample_rate / 2 }
- ${ 'Set Linewidth under half of Sample Rate' and linewidth_hz < sample_rate / 2 }
- ${ 'Lower RIN, or the power goes negative' and (rin_db_hz is None or 10 ** (rin_db_hz / 10) * sample_rate
  <= 1 / 8) }
templates:
  imports: from gnuradio import kerr
  make: kerr.optics.laser(sample_rate=${sample_rate}, power_dbm=${power_dbm}, linewidth_hz=${linewidth_hz},
    offset_hz=${offset_hz}, rin_db_hz=${rin_db_hz}, seed=${seed}, polarizations=${polarizations})
  callbacks:
  - 'try_set(**{''sample_rate'': ${sample_rate}, ''power_dbm'': ${power_dbm}, ''linewidth_hz'': ${linewidth_hz},
    ''offset_hz'': ${offset_hz}, ''rin_db_hz'': ${rin_db_hz}, ''seed'': ${seed}})'
documentation: 'A continuous-wave (CW) laser, polarised in X.


  Out: light, complex64.


  Sample Rate: In Hz.

  Power: The mean power, in dBm.

  Linewidth: The FWHM of its Lorentzian line, in Hz.

  Offset: Its frequency in Hz, as a Frequency Sink shows it. Up is a longer wavelength.

  RIN: White relative intensity noise (RIN), one-sided, in dB/Hz. None is none.

  Seed: Fixes the noise. With None, each part draws its own.

  Polarisations: 1, or 2 for light that is a vector of X and Y.


  Manual: docs/optics.md

  '
file_format: 1
