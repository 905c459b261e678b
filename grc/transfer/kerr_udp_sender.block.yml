id: kerr_udp_sender
label: UDP Sender
category: '[Kerr]/Modem'
flags: [python]

parameters:
- id: transmitter
  label: Modem Transmitter's ID
  dtype: name
  default: transmitter
- id: address
  label: Listen on
  dtype: string
  default: '5000'

outputs:
- domain: message
  id: pdus

templates:
  imports: from gnuradio.kerr import transfer as kerr_transfer
  make: kerr_transfer.udp_sender(self.${transmitter}, (${address}) or None)

documentation: |
  Listens for UDP datagrams on a port of 127.0.0.1, or on HOST:PORT, and gives each to a modem as a \
  packet. While 1 MiB waits to be sent it drops them. With no address it does nothing.

  Give it the ID of the Modem Transmitter that it is connected to, whose backlog it watches.

  Manual: docs/modem.md

file_format: 1
