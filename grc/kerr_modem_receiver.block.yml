id: kerr_modem_receiver
label: Modem Receiver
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
- id: input_sps
  label: Input Samples per Symbol
  dtype: raw
  default: 'None'
  hide: ${ 'part' if input_sps is None else 'none' }
- id: link_port
  label: Link Message Port
  category: Advanced
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: [Hidden, Shown]
  hide: part

inputs:
- label: in
  dtype: complex
  vlen: ${ link.polarizations }
- domain: message
  id: link
  optional: true
  hide: ${ not link_port }
outputs:
- label: points
  dtype: complex
  optional: true
- domain: message
  id: pdus
  optional: true
- domain: message
  id: status
  optional: true

asserts:
- ${ 'Set Link to the ID of a Kerr Link that is not red' and isinstance(link, kerr.Link) }
- ${ 'Set Pulse to Root Raised Cosine in the Link' and link.pulse == 'rrc' }
- ${ 'Set Code to a name such as dvb-s2:3/4, to an alist file, or to nothing'
  and (not code or kerr.grc.is_code(code)) }
- ${ 'Set Input Samples per Symbol to None, or from 1 + the roll-off to 4096'
  and (input_sps is None or 1 + link.rolloff <= input_sps <= 4096) }

templates:
  imports: from gnuradio import kerr
  make: kerr.modem_receiver(${link}, ${code} or None, input_sps=${input_sps})
  callbacks:
  - try_link(${link})

documentation: |
  Turns a Modem Transmitter's waveform, at any scale, back into PDUs. Give it the same Code, and a \
  Link with the same signal. It may start at any time. A packet comes whole or not at all, never \
  twice, and in order.

  Each frame, the status port has the lock, the SNR, the BER before and after FEC, and the packets \
  lost. The optional output has the equalised points.

  Manual: docs/modem.md

file_format: 1
