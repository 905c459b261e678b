id: kerr_fiber_view
label: View Along the Fibre
category: '[Kerr]/Instruments'
flags: [python, need_qt_gui]

parameters:
- id: sample_rate
  label: Sample Rate (Hz)
  dtype: real
  default: samp_rate
  hide: part
- id: length_km
  label: Length (km)
  dtype: real
  default: '50'
- id: taps
  label: Taps
  dtype: int
  default: '32'
- id: span_s
  label: Span (s)
  dtype: raw
  default: None
  hide: ${ 'part' if span_s == None else 'none' }
- id: domain
  label: Shows
  dtype: enum
  default: time
  options: [time, frequency]
  option_labels: [Pulse, Spectrum]
- id: span_hz
  label: Span (Hz)
  dtype: raw
  default: None
  hide: ${ 'part' if domain == 'frequency' else 'all' }
- id: polarizations
  label: Polarisations
  dtype: int
  default: '1'
  options: ['1', '2']
  option_labels: [One, Two]
  hide: part
- id: samples
  label: Samples Searched
  dtype: int
  default: '2048'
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
  label: taps
  dtype: complex
  vlen: ${ taps * polarizations }

asserts:
- ${ 'Set Sample Rate above 0' and sample_rate > 0 }
- ${ 'Set Length to 0 or more' and length_km >= 0 }
- ${ 'Set Taps from 2 to 1024, as in the fibre' and 2 <= taps <= 1024 }
- ${ 'Set Span (s) to None, or from 8 to 1398101 / Taps samples' and (span_s is None or 8 <= round(span_s * sample_rate) <= 2**22 // taps // 3) }
- ${ 'Set Span (Hz) above 0, or to None' and (span_hz is None or span_hz > 0) }
- ${ 'Set Polarisations to 1 or 2' and polarizations in (1, 2) }
- ${ 'Set Samples from 64 to 4194304 / Taps' and 64 <= samples <= min(2**20, 2**22 // taps) }
- ${ 'Set Theory to None, or a dict with peak_w or fwhm_s for a pulse, rms_bandwidth_hz for a spectrum' and (theory is None or set(dict(theory)) <= ({'peak_w', 'fwhm_s'} if 'time' in domain else {'rms_bandwidth_hz'})) }

templates:
  imports: from gnuradio.kerr import qtgui as kerr_qtgui
  make: |-
    kerr_qtgui.fiber_view(
        sample_rate=${sample_rate},
        length_km=${length_km},
        taps=${taps},
        span_s=${span_s},
        domain='${domain}',
        span_hz=${span_hz},
        polarizations=${polarizations},
        samples=${samples},
        title=${title},
        theory=${theory})
    self._${id}_win = self.${id}.qwidget()
    ${gui_hint() % ('self._%s_win' % id)}
  callbacks:
  # A dict, as GRC would write `self.` before a keyword that is also a variable's name.
  - >-
    try_set(**{'sample_rate': ${sample_rate}, 'length_km': ${length_km}, 'span_s': ${span_s},
    'span_hz': ${span_hz}, 'samples': ${samples}, 'title': ${title}, 'theory': ${theory}})

documentation: |
  A pulse, or its spectrum, against distance. Connect it to a fibre's taps output, and give it \
  the fibre's Length and Taps.

  It centres the highest pulse of the fibre's input. Keep Span within the pulses' period; None \
  is 256 samples.

  Theory puts values beside those measured at the fibre's end: peak_w and fwhm_s for the pulse, \
  or rms_bandwidth_hz for the spectrum.

  Manual: docs/instruments.md

file_format: 1
