id: kerr_back_propagation
label: Back-Propagation (DBP)
category: '[Kerr]/Receive'
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: link
  hide: part
- id: steps
  label: Steps per Span
  dtype: raw
  default: '2'
- id: scale
  label: Scale
  dtype: real
  default: '1'
  hide: ${ 'part' if scale == 1 else 'none' }
- id: filter_hz
  label: Power Filter (Hz)
  dtype: raw
  default: None
  hide: ${ 'part' if filter_hz == None else 'none' }
- id: input_sps
  label: Input Samples per Symbol
  dtype: raw
  default: None
  hide: ${ 'part' if input_sps == None else 'none' }
- id: link_port
  label: Link Message Port
  category: Advanced
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: [Hidden, Shown]
  hide: part

inputs:
- label: in
  dtype: complex
  vlen: ${ link.polarizations }
- domain: message
  id: link
  optional: true
  hide: ${ not link_port }
outputs:
- label: out
  dtype: complex
  vlen: ${ link.polarizations }

asserts:
- ${ 'Set Link to the ID of a Kerr Link that is not red' and isinstance(link, kerr.Link) }
- ${ 'Set Steps per Span to None, or from 0.001 to 20000'
  and (steps is None or 0.001 <= steps <= 20000) }
- ${ 'Set Scale from 0 to 100' and 0 <= scale <= 100 }
- ${ 'Set Power Filter to None, or above 0' and (filter_hz is None or filter_hz > 0) }
- ${ 'Set Input Samples per Symbol to None, or from 1 to that of the Link'
  and (input_sps is None or 1 <= input_sps <= link.sps) }

templates:
  imports: from gnuradio import kerr
  make: kerr.back_propagation(${link}, ${steps}, scale=${scale}, filter_hz=${filter_hz},
    input_sps=${input_sps})
  callbacks:
  - try_link(${link})

documentation: |
  Digital back-propagation (DBP). It runs the split-step Fourier method (SSFM) backwards, which \
  undoes the chromatic dispersion (CD) and the Kerr effect of what it is given: the channel under \
  test, or the whole band.

  Steps per Span may be a fraction. None takes the fibre's own, and undoes it exactly. Scale \
  multiplies the phase of each nonlinear step, and Power Filter smooths the power that drives it \
  (filtered DBP), which helps at one step a span or fewer. A sweep with dbp:N finds good values \
  for both.

  Give Input Samples per Symbol behind a block that has lowered the rate.

  It logs a warning if its input is far above the link's power.

  Manual: docs/long-haul.md

file_format: 1
