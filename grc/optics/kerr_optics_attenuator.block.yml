# Written by make_part_blocks.py. Change that, or the table of parts.
id: kerr_optics_attenuator
label: Attenuator
category: '[Kerr]/Optical Bench'
flags:
- python
parameters:
- id: loss_db
  label: Loss (dB)
  dtype: real
  default: '3'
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
- ${ 'Set Loss from 0 to 400' and 0 <= loss_db <= 400 }
- ${ 'Set Polarisations from 1 to 2' and 1 <= polarizations <= 2 }
templates:
  imports: from gnuradio import kerr
  make: kerr.optics.attenuator(loss_db=${loss_db}, polarizations=${polarizations})
  callbacks:
  - 'try_set(**{''loss_db'': ${loss_db}})'
documentation: 'A variable optical attenuator (VOA).


  In: light, complex64. Out: light, complex64.


  Loss: In dB.

  Polarisations: 1, or 2 for light that is a vector of X and Y.


  Manual: docs/optics.md

  '
file_format: 1
