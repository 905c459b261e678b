id: kerr_resampler
label: Resampler
category: '[Kerr]/Coherent'
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: link
  hide: part
- id: input_sps
  label: Input Samples per Symbol
  dtype: raw
  default: 'None'
  hide: ${ 'part' if input_sps is None else 'none' }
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
- label: conjugate
  dtype: complex
  vlen: ${ link.polarizations }
  optional: true
- domain: message
  id: status
  optional: true

asserts:
- ${ 'Set Link to the ID of a Kerr Link that is not red' and isinstance(link, kerr.Link) }
- ${ 'Set Pulse to Root Raised Cosine in the Link' and link.pulse == 'rrc' }
- ${ 'Set Input Samples per Symbol to None, or from 1 + the roll-off to 4096'
  and (input_sps is None or 1 + link.rolloff <= input_sps <= 4096) }

templates:
  imports: from gnuradio import kerr
  make: kerr.resampler(${link},
    input_sps=${input_sps})
  callbacks:
  - try_link(${link})

documentation: |
  The coherent receiver's first stage. Takes a waveform at any rate and scale to 2 samples a \
  symbol at the link's power, and removes DC. Give the Dispersion Compensator that follows 2 Input \
  Samples per Symbol.

  The second output is the complex conjugate. Passed through the same stages as their Conjugate \
  Branch, it lets the Equaliser undo the receiver's IQ imbalance and skew, and an inverted \
  spectrum on a dispersive link.

  Manual: docs/coherent.md

file_format: 1
