id: kerr_profile_display
label: Power Profile Display
category: '[Kerr]/Measure'
flags: [python, need_qt_gui]

parameters:
- id: gui_hint
  label: GUI Hint
  dtype: gui_hint
  default: ''
  hide: part

inputs:
- domain: message
  id: in
  optional: true

templates:
  imports: from gnuradio.kerr import qtgui as kerr_qtgui
  make: |-
    kerr_qtgui.profile_display()
    self._${id}_win = self.${id}.qwidget()
    ${gui_hint() % ('self._%s_win' % id)}

documentation: |
  Draws a Power Profile Probe's trace and its 95 % interval, over the link's own power, and marks \
  the losses that the link does not state. Connect the probe's stats port to the input.

  Manual: docs/profile.md

file_format: 1
