id: kerr_oscilloscope
label: Oscilloscope
category: '[Kerr]/Instruments'
flags: [python, need_qt_gui]

parameters:
- id: sample_rate
  label: Sample Rate (Hz)
  dtype: real
  default: samp_rate
  hide: part
- id: span_s
  label: Span (s)
  dtype: raw
  default: None
  hide: ${ 'part' if span_s == None else 'none' }
- id: signal
  label: Input
  dtype: enum
  default: light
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
- id: samples
  label: Samples Searched
  dtype: int
  default: '8192'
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
- ${ 'Set Sample Rate above 0' and sample_rate > 0 }
- ${ 'Set Span to None, or from 8 to 262144 samples' and (span_s is None or 8 <= round(span_s * sample_rate) <= 2**18) }
- ${ 'Set Polarisations to 1 or 2' and polarizations in (1, 2) }
- ${ 'Set Samples from 64 to 1048576' and 64 <= samples <= 2**20 }
- ${ 'Set Theory to None, or a dict with keys from peak, fwhm_s' and (theory is None or set(dict(theory)) <= {'peak', 'fwhm_s'}) }

templates:
  imports: from gnuradio.kerr import qtgui as kerr_qtgui
  make: |-
    kerr_qtgui.oscilloscope(
        sample_rate=${sample_rate},
        span_s=${span_s},
        signal='${signal}',
        polarizations=${ polarizations if signal == 'light' else 1 },
        samples=${samples},
        title=${title},
        theory=${theory})
    self._${id}_win = self.${id}.qwidget()
    ${gui_hint() % ('self._%s_win' % id)}
  callbacks:
  # A dict, as GRC would write `self.` before a keyword that is also a variable's name.
  - >-
    try_set(**{'sample_rate': ${sample_rate}, 'span_s': ${span_s}, 'samples': ${samples},
    'title': ${title}, 'theory': ${theory}})

documentation: |
  The power of light, or a current or a voltage, against time, at any sample rate. It centres \
  the highest pulse, and gives its peak and its width at half height. A Span of None is 256 \
  samples.

  Theory puts values beside those, as in {'peak': 0.1, 'fwhm_s': 10e-12}.

  Manual: docs/instruments.md

file_format: 1
