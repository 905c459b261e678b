id: kerr_caption
label: Caption
category: '[Kerr]/Instruments'
flags: [python, need_qt_gui]

parameters:
- id: text
  label: Text
  dtype: string
  default: What to try
- id: enlarge
  label: Enlarge the Window's Text
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: part
- id: gui_hint
  label: GUI Hint
  dtype: gui_hint
  default: ''
  hide: part

templates:
  imports: from gnuradio.kerr import qtgui as kerr_qtgui
  make: |-
    kerr_qtgui.caption(${text}, enlarge=${enlarge})
    ${gui_hint() % ('self.%s' % id)}
  callbacks:
  - set_text(${text})

documentation: |
  A paragraph in the window, such as what to try. It wraps, and follows the variables in its text.

  Manual: docs/instruments.md

file_format: 1
