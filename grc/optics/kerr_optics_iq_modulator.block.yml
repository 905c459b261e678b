# Written by make_part_blocks.py. Change that, or the table of parts.
id: kerr_optics_iq_modulator
label: IQ Modulator
category: '[Kerr]/Optical Bench'
flags:
- python
parameters:
- id: v_pi
  label: V Pi (V)
  dtype: real
  default: '1'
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
  dtype: complex
outputs:
- label: light
  dtype: complex
  vlen: ${ polarizations }
asserts:
- ${ 'Set V Pi from 1e-06 to 1e+06' and 1e-06 <= v_pi <= 1e+06 }
- ${ 'Set Polarisations from 1 to 2' and 1 <= polarizations <= 2 }
templates:
  imports: from gnuradio import kerr
  make: kerr.optics.iq_modulator(v_pi=${v_pi}, polarizations=${polarizations})
  callbacks:
  - 'try_set(**{''v_pi'': ${v_pi}})'
documentation: 'Two MZMs at their nulls: light times (sin(pi/2 I / v_pi) + i sin(pi/2 Q / v_pi)) /
  2.


  In: light, complex64; volts as I + iQ, complex64. Out: light, complex64.


  V Pi: The volts that take an arm from its null to full light.

  Polarisations: 1, or 2 for light that is a vector of X and Y.


  Manual: docs/optics.md

  '
file_format: 1
