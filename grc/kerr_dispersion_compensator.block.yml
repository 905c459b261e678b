id: kerr_dispersion_compensator
label: Dispersion Compensator (EDC)
category: '[Kerr]/Channel'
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
- ${ 'Set Input Samples per Symbol to None, or from 1 to that of the Link'
  and (input_sps is None or 1 <= input_sps <= link.sps) }

templates:
  imports: from gnuradio import kerr
  make: kerr.dispersion_compensator(${link},
    input_sps=${input_sps})
  callbacks:
  - try_link(${link})

documentation: |
  Electronic dispersion compensation (EDC). Undoes the chromatic dispersion (CD) of all the link's \
  spans, over the whole band. Place it before the WDM Demux, where it also removes the walk-off \
  delay.

  Give Input Samples per Symbol behind a block that has lowered the rate.

  Manual: docs/fiber.md

file_format: 1
