id: kerr_coupled_channel
label: Coupled Channel
category: '[Kerr]/Channel'
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: link
  hide: part
- id: seed
  label: Seed
  dtype: int
  default: '0'
- id: noise
  label: ASE Noise
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: ${ 'part' if noise == True else 'none' }
- id: steps
  label: Steps per Span (None = Auto)
  category: Advanced
  dtype: raw
  default: None
  hide: ${ 'part' if steps == None else 'none' }
- id: compensate
  label: Compensate CD
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: ${ 'part' if compensate == True else 'none' }
- id: output_sps
  label: Output Samples per Symbol
  dtype: raw
  default: None
  hide: ${ 'part' if output_sps == None else 'none' }
- id: link_port
  label: Link Message Port
  category: Advanced
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: [Hidden, Shown]
  hide: part

inputs:
- label: own
  dtype: complex
  vlen: ${ link.polarizations }
- domain: message
  id: link
  optional: true
  hide: ${ not link_port }
outputs:
- label: own
  dtype: complex
  vlen: ${ link.polarizations }

asserts:
- ${ 'Set Link to the ID of a Kerr Link that is not red' and isinstance(link, kerr.Link) }
- ${ 'Set Output Samples per Symbol to None, or from 2 to that of the Link'
  and (output_sps is None or 2 <= output_sps <= link.sps) }
- ${ 'Set Seed from 0 to 2**64 - 1' and 0 <= seed < 2**64 }
- ${ 'Set Pulse to Root Raised Cosine in the Link' and link.pulse == 'rrc' }
- ${ 'Set Steps per Span to None, or from 1 to 20000 with at most 500000 in all'
  and (steps is None or 1 <= steps <= min(20000, 500000 / link.spans)) }

templates:
  imports: from gnuradio import kerr
  make: kerr.coupled_channel(${link}, seed=${seed}, noise=${noise}, steps=${steps},
    compensate=${compensate},
    output_sps=${output_sps})
  callbacks:
  - try_link(${link})

documentation: |
  The channel under test in a wide WDM band, with its self-phase modulation (SPM), its neighbours' \
  cross-phase and cross-polarisation modulation (XPM, XPolM), and the EDFAs' ASE. Its cost is \
  linear in the channels, and 2 samples a symbol are enough.

  It makes the Link's interferers from the Seed, as Symbol Sources would, and their number may \
  change while it runs. It leaves out four-wave mixing (FWM) among channels, and warns where the \
  Split-Step Channel is needed.

  Manual: docs/long-haul.md

file_format: 1
