id: kerr_power_meter
label: Optical Power Meter
category: '[Kerr]/Instruments'
flags: [python, need_qt_gui]

parameters:
- id: polarizations
  label: Polarisations
  dtype: int
  default: '1'
  options: ['1', '2']
  option_labels: [One, Two]
  hide: part
- id: samples
  label: Samples Averaged
  dtype: int
  default: '65536'
  hide: part
- id: title
  label: Title
  dtype: string
  default: ''
  hide: ${ 'part' if title == '' else 'none' }
- id: theory
  label: Theory
  dtype: raw
  default: None
  hide: part
- id: gui_hint
  label: GUI Hint
  dtype: gui_hint
  default: ''
  hide: part

inputs:
- domain: stream
  dtype: complex
  vlen: ${ polarizations }

asserts:
- ${ 'Set Polarisations to 1 or 2' and polarizations in (1, 2) }
- ${ 'Set Samples from 64 to 1048576' and 64 <= samples <= 2**20 }
- ${ 'Set Theory to None, or a dict with keys from power_dbm, power_w' and (theory is None or set(dict(theory)) <= {'power_dbm', 'power_w'}) }

templates:
  imports: from gnuradio.kerr import qtgui as kerr_qtgui
  make: |-
    kerr_qtgui.power_meter(
        polarizations=${polarizations},
        samples=${samples},
        title=${title},
        theory=${theory})
    self._${id}_win = self.${id}.qwidget()
    ${gui_hint() % ('self._%s_win' % id)}
  callbacks:
  # A dict, as GRC would write `self.` before a keyword that is also a variable's name.
  - >-
    try_set(**{'samples': ${samples}, 'title': ${title}, 'theory': ${theory}})

documentation: |
  The mean power of light, in dBm and in watts, of both polarisations together.

  Theory puts a value beside the measured one, as in {'power_dbm': -16}.

  Manual: docs/instruments.md

file_format: 1
