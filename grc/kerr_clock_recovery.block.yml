id: kerr_clock_recovery
label: Clock Recovery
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
  make: kerr.clock_recovery(${link},
    with_image=${with_image})
  callbacks:
  - try_link(${link})

documentation: |
  Timing recovery. Applies the matched filter to a centred waveform of 2 samples a symbol, and \
  resamples it to the transmitter's clock. The chromatic dispersion (CD) must have been \
  compensated.

  Conjugate Branch adds ports for the Resampler's second output.

  Manual: docs/coherent.md

file_format: 1
