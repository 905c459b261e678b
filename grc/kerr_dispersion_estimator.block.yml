id: kerr_dispersion_estimator
label: Dispersion Estimator
category: '[Kerr]/Coherent'
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: link
  hide: part
- id: periods
  label: Periods
  dtype: int
  default: '32768'
  hide: part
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
- domain: message
  id: status
  optional: true

asserts:
- ${ 'Set Link to the ID of a Kerr Link that is not red' and isinstance(link, kerr.Link) }
- ${ 'Set Pulse to Root Raised Cosine in the Link' and link.pulse == 'rrc' }
- ${ 'Set Periods to at least 2000' and periods >= 2000 }
- ${ 'Set Input Samples per Symbol to None, or from 2 to that of the Link'
  and (input_sps is None or 2 <= input_sps <= link.sps) }

templates:
  imports: from gnuradio import kerr
  make: kerr.dispersion_estimator(${link},
    periods=${periods},
    input_sps=${input_sps})
  callbacks:
  - try_link(${link})

documentation: |
  Blind estimation of the chromatic dispersion (CD) in a waveform of one channel, up to 40,000 \
  ps/nm, followed by its compensation (EDC). It looks at so many Periods at a time, and passes \
  them on as they are until it finds a signal. The status port gives the estimate, as \
  dispersion_ps_nm.

  Give Input Samples per Symbol behind a block that has lowered the rate.

  Manual: docs/coherent.md

file_format: 1
