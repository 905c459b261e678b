id: kerr_file_receiver
label: File Receiver
category: '[Kerr]/Modem'
flags: [python]

parameters:
- id: path
  label: File
  dtype: file_save
  default: ''
- id: overwrite
  label: Overwrite
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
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
  make: kerr_transfer.file_receiver((${path}) or None, overwrite=${overwrite}, prints=${prints})

documentation: |
  Collects a File Sender's chunks from a Modem Receiver, and writes the file once it is whole and \
  its SHA-256 is true. With File empty it does nothing.

  Connect the status port too, for the lines that it prints.

  Manual: docs/modem.md

file_format: 1
