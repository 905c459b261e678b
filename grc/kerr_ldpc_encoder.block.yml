id: kerr_ldpc_encoder
label: LDPC Word Encoder
category: '[Kerr]/Transmit'
flags: [python]

parameters:
- id: code
  label: Code (Name or Alist File)
  dtype: file_open
  default: dvb-s2:3/4

inputs:
- label: bits
  dtype: byte
outputs:
- label: words
  dtype: byte

asserts:
- ${ 'Set Code to a name such as dvb-s2:3/4 or dvb-s2-short:8/9, or to an alist file'
  and kerr.grc.is_code(code) }

templates:
  imports: from gnuradio import kerr
  make: kerr.ldpc_encoder(${code})

documentation: |
  A systematic LDPC encoder. Bits are one a byte, in and out. It fills a last, partial word with \
  zeros, and warns.

  Code is a DVB-S2 code, such as dvb-s2:3/4 or dvb-s2-short:8/9, or an alist file.

  Manual: docs/fec.md

file_format: 1
