id: kerr_picture_display
label: Picture Display
category: '[Kerr]/Modem'
flags: [python, need_qt_gui]

parameters:
- id: gui_hint
  label: GUI Hint
  dtype: gui_hint
  default: ''
  hide: part

inputs:
- domain: message
  id: pdus

templates:
  imports: from gnuradio.kerr import qtgui as kerr_qtgui
  make: |-
    kerr_qtgui.picture_display()
    self._${id}_win = self.${id}.qwidget()
    ${gui_hint() % ('self._%s_win' % id)}

documentation: |
  Shows a Picture Sender's picture as it arrives from a Modem Receiver. Each pass dims what the \
  last one brought, so rows that were lost stay dark. All of it dims while nothing arrives.

  Manual: docs/modem.md

file_format: 1
