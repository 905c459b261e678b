id: kerr_ser_display
label: SER Display
category: '[Kerr]/Measure'
flags: [python, need_qt_gui]

parameters:
- id: labels
  label: Labels (One an Input)
  dtype: raw
  default: '[''mfs-md'', ''ss-map'']'
- id: power_range_dbm
  label: Power Range (dBm)
  dtype: real_vector
  default: (-10, 20)
  hide: part
- id: least_ser
  label: Least SER Shown
  dtype: real
  default: 1e-7
  hide: part
- id: clear_on
  label: Clear When These Change
  dtype: raw
  default: None
  hide: ${ 'part' if clear_on == None else 'none' }
- id: gui_hint
  label: GUI Hint
  dtype: gui_hint
  default: ''
  hide: part

inputs:
- domain: message
  id: in
  multiplicity: ${ len(labels) }
  optional: true

asserts:
- ${ 'Set Labels to a list of 1 to 16 names'
  and not isinstance(labels, str) and 1 <= len(labels) <= 16 }
- ${ 'Set Power Range to two numbers, as in (-10, 20)' and len(power_range_dbm) == 2 }
- ${ 'Set Least SER Shown from 1e-15 to 0.1' and 1e-15 <= least_ser <= 0.1 }

templates:
  imports: from gnuradio.kerr import qtgui as kerr_qtgui
  make: |-
    kerr_qtgui.ser_display(${labels}, power_range_dbm=${power_range_dbm}, least_ser=${least_ser})
    self._${id}_win = self.${id}.qwidget()
    ${gui_hint() % ('self._%s_win' % id)}
  callbacks:
  - clear(${clear_on})

documentation: |
  Draws each SER Probe's error rate at its launch power, and keeps the points, so that moving a \
  power slider draws the curves. A hollow triangle is an upper bound, where no error has yet \
  occurred.

  Connect one probe's stats port to each input. A label that names a receiver gets its colour. \
  To start again, right-click the plot, or list variables such as gamma under Clear When These \
  Change.

  Manual: docs/instruments.md

file_format: 1
