# Written by make_part_blocks.py. Change that, or the table of parts.
id: kerr_optics_bandpass
label: Optical Filter
category: '[Kerr]/Optical Bench'
flags:
- python
parameters:
- id: sample_rate
  label: Sample Rate (Hz)
  dtype: real
  default: samp_rate
  hide: part
- id: bandwidth_hz
  label: Bandwidth (Hz)
  dtype: real
  default: samp_rate / 4
- id: edge_hz
  label: Edge (Hz)
  dtype: real
  default: min(10e9, samp_rate / 16)
- id: offset_hz
  label: Offset (Hz)
  dtype: real
  default: '0'
  hide: ${ 'part' if offset_hz == 0 else 'none' }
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
- ${ 'Set Bandwidth from 0.001 to 1e+16' and 0.001 <= bandwidth_hz <= 1e+16 }
- ${ 'Set Edge from 0.001 to 1e+16' and 0.001 <= edge_hz <= 1e+16 }
- ${ 'Set Offset from -1e+16 to 1e+16' and -1e+16 <= offset_hz <= 1e+16 }
- ${ 'Set Polarisations from 1 to 2' and 1 <= polarizations <= 2 }
- ${ 'Set Offset within half of Sample Rate' and abs(offset_hz) < sample_rate / 2 }
templates:
  imports: from gnuradio import kerr
  make: kerr.optics.bandpass(sample_rate=${sample_rate}, bandwidth_hz=${bandwidth_hz}, edge_hz=${edge_hz},
    offset_hz=${offset_hz}, polarizations=${polarizations})
  callbacks:
  - 'try_set(**{''sample_rate'': ${sample_rate}, ''bandwidth_hz'': ${bandwidth_hz}, ''edge_hz'': ${edge_hz},
    ''offset_hz'': ${offset_hz}})'
documentation: 'An optical filter with no delay. Its amplitude is a rectangle convolved with a Gaussian.


  In: light, complex64. Out: light, complex64.


  Sample Rate: In Hz.

  Bandwidth: The rectangle''s width, in Hz, which is that at -6 dB.

  Edge: The Gaussian''s FWHM, in Hz.

  Offset: The centre in Hz, as a Frequency Sink shows it. Up is a longer wavelength.

  Polarisations: 1, or 2 for light that is a vector of X and Y.


  Manual: docs/optics.md

  '
file_format: 1
