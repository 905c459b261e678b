id: kerr_file_sender
label: File Sender
category: '[Kerr]/Modem'
flags: [python]

parameters:
- id: transmitter
  label: Modem Transmitter's ID
  dtype: name
  default: transmitter
- id: file
  label: File
  dtype: file_open
  default: ''

outputs:
- domain: message
  id: pdus

templates:
  imports: from gnuradio.kerr import transfer as kerr_transfer
  make: kerr_transfer.file_sender(self.${transmitter}, (${file}) or None)

documentation: |
  Sends a file round and round, in numbered chunks, as fast as a modem takes them. With File \
  empty it does nothing.

  Give it the ID of the Modem Transmitter that it is connected to, whose backlog it watches.

  Manual: docs/modem.md

file_format: 1
