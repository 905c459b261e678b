id: kerr_spectrum_analyzer
label: Optical Spectrum Analyser
category: '[Kerr]/Instruments'
flags: [python, need_qt_gui]

parameters:
- id: sample_rate
  label: Sample Rate (Hz)
  dtype: real
  default: samp_rate
  hide: part
- id: resolution_hz
  label: Resolution (Hz)
  dtype: raw
  default: None
  hide: ${ 'part' if resolution_hz == None else 'none' }
- id: axis
  label: Axis
  dtype: enum
  default: nm
  options: [nm, THz, offset]
  option_labels: [Wavelength (nm), Frequency (THz), Offset]
- id: wavelength_nm
  label: Wavelength (nm)
  dtype: real
  default: '1550'
  hide: part
- id: mirrored
  label: Light From
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: [Optical parts, A Link]
  hide: part
- id: markers_hz
  label: Markers (Hz)
  dtype: raw
  default: None
  hide: part
- id: span_hz
  label: Span (Hz)
  dtype: raw
  default: None
  hide: part
- id: range_dbm
  label: Range (dBm)
  dtype: real_vector
  default: (-70, 20)
  hide: part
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
- ${ 'Set Sample Rate above 0' and sample_rate > 0 }
- ${ 'Set Resolution above 0, or to None' and (resolution_hz is None or resolution_hz > 0) }
- ${ 'Set Wavelength from 100 to 100000 nm' and 100 <= wavelength_nm <= 1e5 }
- ${ 'Set Markers to None, or a dict of names and offsets within half the sample rate' and max([0] + [abs(hz or 0) for hz in dict(markers_hz or ()).values()]) <= sample_rate / 2 }
- ${ 'Set Span (Hz) above 0, or to None' and (span_hz is None or span_hz > 0) }
- ${ 'Set Range to two rising numbers' and len(range_dbm) == 2 and range_dbm[0] < range_dbm[1] }
- ${ 'Set Polarisations to 1 or 2' and polarizations in (1, 2) }
- ${ 'Set Samples from 64 to 1048576' and 64 <= samples <= 2**20 }
- ${ 'Set Theory to None, or a dict whose keys are markers or peak_dbm' and set(dict(theory or ())) <= set(markers_hz or ()) | {'peak_dbm', 'resolution_hz'} }

templates:
  imports: from gnuradio.kerr import qtgui as kerr_qtgui
  make: |-
    kerr_qtgui.spectrum_analyzer(
        sample_rate=${sample_rate},
        resolution_hz=${resolution_hz},
        axis='${axis}',
        wavelength_nm=${wavelength_nm},
        mirrored=${mirrored},
        markers_hz=${markers_hz},
        span_hz=${span_hz},
        range_dbm=${range_dbm},
        polarizations=${polarizations},
        samples=${samples},
        title=${title},
        theory=${theory})
    self._${id}_win = self.${id}.qwidget()
    ${gui_hint() % ('self._%s_win' % id)}
  callbacks:
  # A dict, as GRC would write `self.` before a keyword that is also a variable's name.
  - >-
    try_set(**{'sample_rate': ${sample_rate}, 'resolution_hz': ${resolution_hz},
    'wavelength_nm': ${wavelength_nm}, 'mirrored': ${mirrored}, 'markers_hz': ${markers_hz},
    'span_hz': ${span_hz}, 'range_dbm': ${range_dbm}, 'samples': ${samples}, 'title': ${title},
    'theory': ${theory}})

documentation: |
  The power of light within a resolution bandwidth, in dBm. A line reads as its power, and noise \
  as its density times the bandwidth. A Resolution of None is 1/256 of the sample rate; 12.5e9 \
  is 0.1 nm.

  Markers read the power at named offsets, as in {'Idler': -50e9}. Theory puts values beside \
  them, as in {'Idler': -31.2}.

  A positive offset is a longer wavelength. In a Link's band it is a shorter one, so set Light \
  From.

  Manual: docs/instruments.md

file_format: 1
