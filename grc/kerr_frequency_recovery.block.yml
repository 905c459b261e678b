id: kerr_frequency_recovery
label: Frequency Recovery
category: '[Kerr]/Coherent'
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: link
  hide: part
- id: with_image
  label: Conjugate Branch
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: ${ 'part' if with_image == False else 'none' }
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
- label: conjugate
  dtype: complex
  vlen: ${ link.polarizations }
  hide: ${ not with_image }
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
  hide: ${ not with_image }
- domain: message
  id: status
  optional: true

asserts:
- ${ 'Set Link to the ID of a Kerr Link that is not red' and isinstance(link, kerr.Link) }
- ${ 'Set Pulse to Root Raised Cosine in the Link' and link.pulse == 'rrc' }

templates:
  imports: from gnuradio import kerr
  make: kerr.frequency_recovery(${link},
    with_image=${with_image})
  callbacks:
  - try_link(${link})

documentation: |
  Coarse frequency offset estimation and compensation. It centres a waveform of 2 samples a symbol \
  by the edges of its spectrum, from an LO offset of up to 0.12 of the symbol rate. The Equaliser \
  removes the last 0.01.

  Conjugate Branch adds ports for the Resampler's second output.

  Manual: docs/coherent.md

file_format: 1
