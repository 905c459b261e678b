id: kerr_picture_sender
label: Picture Sender
category: '[Kerr]/Modem'
flags: [python, need_qt_gui]

parameters:
- id: transmitter
  label: Modem Transmitter's ID
  dtype: name
  default: transmitter
- id: path
  label: Picture
  dtype: file_open
  default: ''

outputs:
- domain: message
  id: pdus

templates:
  imports: from gnuradio.kerr import qtgui as kerr_qtgui
  make: kerr_qtgui.picture_sender(self.${transmitter}, (${path}) or None)

documentation: |
  Sends a picture round and round as bare pixels, 256 by 192, for a Picture Display. With Picture \
  empty it draws the Mandelbrot set.

  Give it the ID of the Modem Transmitter that it is connected to, whose backlog it watches.

  Manual: docs/modem.md

file_format: 1
