id: kerr_modem_transmitter
label: Modem Transmitter
category: '[Kerr]/Modem'
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: link
  hide: part
- id: code
  label: Code
  dtype: string
  default: dvb-s2:3/4
- id: link_port
  label: Link Message Port
  category: Advanced
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: [Hidden, Shown]
  hide: part

inputs:
- domain: message
  id: pdus
  optional: true
- domain: message
  id: link
  optional: true
  hide: ${ not link_port }
outputs:
- label: out
  dtype: complex
  vlen: ${ link.polarizations }

asserts:
- ${ 'Set Link to the ID of a Kerr Link that is not red' and isinstance(link, kerr.Link) }
- ${ 'Set Pulse to Root Raised Cosine in the Link' and link.pulse == 'rrc' }
- ${ 'Set Code to a name such as dvb-s2:3/4, to an alist file, or to nothing'
  and (not code or kerr.grc.is_code(code)) }

templates:
  imports: from gnuradio import kerr
  make: kerr.modem_transmitter(${link}, ${code} or None)
  callbacks:
  - try_link(${link})

documentation: |
  Turns PDUs of bytes into a waveform at the link's launch power, in sqrt(W): a CRC, a scrambler, \
  an LDPC code, a header and pilots. If the link has Entropy Bits, it shapes the symbols too.

  Code is dvb-s2:3/4, dvb-s2-short:8/9 or the like, or an alist file. Leave it empty for no FEC.

  It never ends: with no PDU waiting it sends idle frames. So the flowgraph needs a radio or a \
  Throttle to set its pace.

  Manual: docs/modem.md

file_format: 1
