id: kerr_udp_receiver
label: UDP Receiver
category: '[Kerr]/Modem'
flags: [python]

parameters:
- id: address
  label: Send to
  dtype: string
  default: '5001'
- id: prints
  label: Print Progress
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: part

inputs:
- domain: message
  id: pdus
- domain: message
  id: status
  optional: true

templates:
  imports: from gnuradio.kerr import transfer as kerr_transfer
  make: kerr_transfer.udp_receiver((${address}) or None, prints=${prints})

documentation: |
  Passes on each packet of a Modem Receiver as a UDP datagram, to a port of 127.0.0.1 or to \
  HOST:PORT. With no address it does nothing.

  Connect the status port too, for the lines that it prints.

  Manual: docs/modem.md

file_format: 1
