id: kerr_phase_recovery
label: Phase Recovery (BPS)
category: '[Kerr]/Receive'
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: link
  hide: part
- id: window
  label: Window (Symbols)
  dtype: int
  default: '9'
- id: test_phases
  label: Test Phases
  dtype: int
  default: '64'
- id: unwrap
  label: Unwrap
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: ${ 'part' if unwrap == False else 'none' }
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
- domain: message
  id: link
  optional: true
  hide: ${ not link_port }
outputs:
- label: out
  dtype: complex

asserts:
- ${ 'Set Link to the ID of a Kerr Link that is not red' and isinstance(link, kerr.Link) }
- ${ 'Set Window to an odd number' and window % 2 == 1 }
- ${ 'Set Window from 1 to 4095' and 1 <= window <= 4095 }
- ${ 'Set Test Phases from 1 to 4096' and 1 <= test_phases <= 4096 }

templates:
  imports: from gnuradio import kerr
  make: kerr.phase_recovery(${link}, window=${window}, test_phases=${test_phases}, unwrap=${unwrap})
  callbacks:
  - try_link(${link})

documentation: |
  Carrier phase recovery by blind phase search (BPS) over 90 degrees, on a centred window of \
  demodulated symbols.

  Unwrap follows a phase that drifts further, at the risk of cycle slips, which ruin the SER of \
  uncoded symbols.

  Manual: docs/blocks.md

file_format: 1
