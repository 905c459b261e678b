id: kerr_poincare_sphere
label: Poincaré Sphere
category: '[Kerr]/Instruments'
flags: [python, need_qt_gui]

parameters:
- id: polarizations
  label: Polarisations
  dtype: int
  default: '2'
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
- ${ 'Set Theory to None, or a dict with keys from s1, s2, s3, dop' and (theory is None or set(dict(theory)) <= {'s1', 's2', 's3', 'dop'}) }

templates:
  imports: from gnuradio.kerr import qtgui as kerr_qtgui
  make: |-
    kerr_qtgui.poincare_sphere(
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
  The state of polarisation, as dots on the sphere, with its mean Stokes parameters and its \
  degree of polarisation. Hollow dots are on the far side.

  Theory puts values beside the measured ones, as in {'s1': 0, 'dop': 1}.

  Manual: docs/instruments.md

file_format: 1
