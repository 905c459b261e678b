# Written by make_part_blocks.py. Change that, or the table of parts.
id: kerr_optics_launch
label: Launch
category: '[Kerr]/Optical Bench'
flags:
- python
parameters:
- id: power_dbm
  label: Power (dBm)
  dtype: real
  default: '0'
  hide: none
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
- label: signal
  dtype: complex
  vlen: ${ polarizations }
outputs:
- label: light
  dtype: complex
  vlen: ${ polarizations }
asserts:
- ${ 'Set Power from -100 to 90' and -100 <= power_dbm <= 90 }
- ${ 'Set Polarisations from 1 to 2' and 1 <= polarizations <= 2 }
templates:
  imports: from gnuradio import kerr
  make: kerr.optics.launch(power_dbm=${power_dbm}, polarizations=${polarizations})
  callbacks:
  - 'try_set(**{''power_dbm'': ${power_dbm}})'
documentation: 'Scales any signal to a mean power, which makes it light.


  It waits for 65,536 samples, so an array up to that length gets its power exactly. Then it follows
  the mean of the last million samples, and warns if that moves by 0.3 dB.


  In: any signal, complex64. Out: light, complex64.


  Power: The mean power of all polarisations together, in dBm.

  Polarisations: 1, or 2 for light that is a vector of X and Y.


  Manual: docs/optics.md

  '
file_format: 1
