id: kerr_phase_smoother
label: Phase Smoother
category: '[Kerr]/Coherent'
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: link
  hide: part
- id: window
  label: Window (Periods)
  dtype: int
  default: '49'
  hide: ${ 'part' if window == 49 else 'none' }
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
- ${ 'Set Window from 3 to 4095' and 3 <= window <= 4095 }

templates:
  imports: from gnuradio import kerr
  make: kerr.phase_smoother(${link},
    window=${window})
  callbacks:
  - try_link(${link})

documentation: |
  The second, decision-directed stage of carrier phase recovery. It rotates each point by the \
  phase error of its neighbours on both sides, which refines what the Equaliser's loop, seeing \
  only the past, has left.

  Manual: docs/coherent.md

file_format: 1
