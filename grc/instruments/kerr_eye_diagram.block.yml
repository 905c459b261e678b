id: kerr_eye_diagram
label: Eye Diagram and Q
category: '[Kerr]/Instruments'
flags: [python, need_qt_gui]

parameters:
- id: sample_rate
  label: Sample Rate (Hz)
  dtype: real
  default: samp_rate
  hide: part
- id: symbol_rate
  label: Symbol Rate (Bd)
  dtype: real
  default: samp_rate / 16
- id: levels
  label: Levels
  dtype: int
  default: '2'
- id: signal
  label: Input
  dtype: enum
  default: current
  options: [light, current, voltage]
  option_labels: [Light, Current, Voltage]
  hide: part
- id: polarizations
  label: Polarisations
  dtype: int
  default: '1'
  options: ['1', '2']
  option_labels: [One, Two]
  hide: ${ 'part' if signal == 'light' else 'all' }
- id: symbols
  label: Symbols Averaged
  dtype: int
  default: '4096'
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
  dtype: ${ 'complex' if signal == 'light' else 'float' }
  vlen: ${ polarizations if signal == 'light' else 1 }

asserts:
- ${ 'Set Symbol Rate to leave from 2 to 2048 samples a symbol' and 0 < 2 * symbol_rate <= sample_rate <= 2048 * symbol_rate }
- ${ 'Set Levels from 2 to 8' and 2 <= levels <= 8 }
- ${ 'Set Polarisations to 1 or 2' and polarizations in (1, 2) }
- ${ 'Set Symbols from 512 to 65536' and 512 <= symbols <= 2**16 }
- ${ 'Set Theory to None, or a dict with keys from q, amplitude' and (theory is None or set(dict(theory)) <= {'q', 'amplitude'}) }

templates:
  imports: from gnuradio.kerr import qtgui as kerr_qtgui
  make: |-
    kerr_qtgui.eye_diagram(
        sample_rate=${sample_rate},
        symbol_rate=${symbol_rate},
        levels=${levels},
        signal='${signal}',
        polarizations=${ polarizations if signal == 'light' else 1 },
        symbols=${symbols},
        title=${title},
        theory=${theory})
    self._${id}_win = self.${id}.qwidget()
    ${gui_hint() % ('self._%s_win' % id)}
  callbacks:
  # A dict, as GRC would write `self.` before a keyword that is also a variable's name.
  - >-
    try_set(**{'sample_rate': ${sample_rate}, 'symbol_rate': ${symbol_rate},
    'levels': ${levels}, 'symbols': ${symbols}, 'title': ${title}, 'theory': ${theory}})

documentation: |
  The eye of NRZ (2 levels) or PAM-4 (4), with the Q factor of its worst opening. Below a Q of \
  2.5 it says that the eye is closed.

  Symbol Rate must be exact, as no clock is recovered. A symbol need not be a whole number of \
  samples.

  Theory puts values beside the measured ones, as in {'q': 6}.

  Manual: docs/instruments.md

file_format: 1
