id: kerr_ldpc_decoder
label: LDPC Word Decoder
category: '[Kerr]/Receive'
flags: [python]

parameters:
- id: code
  label: Code (Name or Alist File)
  dtype: file_open
  default: dvb-s2:3/4
- id: iterations
  label: Most Iterations
  dtype: int
  default: '25'

inputs:
- label: LLRs
  dtype: float
outputs:
- label: bits
  dtype: byte
- label: passed
  dtype: byte
  optional: true
- domain: message
  id: status
  optional: true

asserts:
- ${ 'Set Code to a name such as dvb-s2:3/4 or dvb-s2-short:8/9, or to an alist file'
  and kerr.grc.is_code(code) }
- ${ 'Set Most Iterations from 0 to 1000' and 0 <= iterations <= 1000 }

templates:
  imports: from gnuradio import kerr
  make: kerr.ldpc_decoder(${code}, iterations=${iterations})

documentation: |
  A layered LDPC decoder. It takes LLRs, ln P(1)/P(0), on any scale, from the start of a word. It \
  gives the information bits, one a byte, and for each whether its word passed the checks. The \
  status port counts the words, and those that failed.

  Code is a DVB-S2 code, such as dvb-s2:3/4 or dvb-s2-short:8/9, or an alist file.

  Manual: docs/fec.md

file_format: 1
