# Written by make_part_blocks.py. Change that, or the table of parts.
id: kerr_optics_mach_zehnder
label: Mach-Zehnder
category: '[Kerr]/Optical Bench'
flags:
- python
parameters:
- id: v_pi
  label: V Pi (V)
  dtype: real
  default: '1'
- id: bias
  label: Bias (V Pi)
  dtype: real
  default: '0.5'
- id: extinction_db
  label: Extinction (dB)
  dtype: raw
  default: None
  hide: ${ 'part' if extinction_db == None else 'none' }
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
- label: volts
  dtype: float
outputs:
- label: light
  dtype: complex
  vlen: ${ polarizations }
asserts:
- ${ 'Set V Pi from 1e-06 to 1e+06' and 1e-06 <= v_pi <= 1e+06 }
- ${ 'Set Bias from -1000 to 1000' and -1000 <= bias <= 1000 }
- ${ 'Set Extinction from 0 to 200, or to None' and (extinction_db is None or 0 <= extinction_db <=
  200) }
- ${ 'Set Polarisations from 1 to 2' and 1 <= polarizations <= 2 }
templates:
  imports: from gnuradio import kerr
  make: kerr.optics.mach_zehnder(v_pi=${v_pi}, bias=${bias}, extinction_db=${extinction_db}, polarizations=${polarizations})
  callbacks:
  - 'try_set(**{''v_pi'': ${v_pi}, ''bias'': ${bias}, ''extinction_db'': ${extinction_db}})'
documentation: 'A push-pull Mach-Zehnder modulator (MZM): light times cos(pi/2 (v / v_pi + bias)).


  In: light, complex64; volts, float32. Out: light, complex64.


  V Pi: The volts between full light and none.

  Bias: In units of v_pi. At 0.5 a higher voltage gives less light, and at -0.5 more.

  Extinction: Full light over the least, in dB, as unequal arms limit it. None is ideal.

  Polarisations: 1, or 2 for light that is a vector of X and Y.


  Manual: docs/optics.md

  '
file_format: 1
