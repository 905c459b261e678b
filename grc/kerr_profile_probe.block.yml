id: kerr_profile_probe
label: Power Profile Probe
category: '[Kerr]/Measure'
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: link
  hide: part
- id: step_km
  label: Step (km)
  dtype: raw
  default: None
  hide: ${ 'part' if step_km is None else 'none' }
- id: window
  label: Window (Symbols)
  dtype: int
  default: '250000'
- id: link_port
  label: Link Message Port
  category: Advanced
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: [Hidden, Shown]
  hide: part

inputs:
- label: sent
  dtype: byte
- label: received
  dtype: complex
- domain: message
  id: link
  optional: true
  hide: ${ not link_port }
outputs:
- domain: message
  id: stats
  optional: true

asserts:
- ${ 'Set Link to the ID of a Kerr Link that is not red' and isinstance(link, kerr.Link) }
- ${ 'Set Pulse to Root Raised Cosine in the Link' and link.pulse == 'rrc' }
- ${ 'Give the Link a nonlinear fibre with more dispersion, all of one sign' and kerr.grc.can_profile(link, None) }
- ${ 'Set Step to None, or to one that the bandwidth allows' and (step_km is None or kerr.grc.can_profile(link, step_km)) }
- ${ 'Set Window from 1 to 2**23' and 1 <= window <= 2**23 }

templates:
  imports: from gnuradio import kerr
  make: kerr.profile_probe(${link}, step_km=${step_km}, window=${window})
  callbacks:
  - try_link(${link})

documentation: |
  Reads the power along the fibre, across all its amplifiers, from the Kerr effect's trace in the \
  received points. Connect stats to a Power Profile Display.

  The points must have the dispersion undone, but not the Kerr effect. Behind a Coherent \
  Receiver, its decisions can stand for the sent symbols while nearly all are right.

  Of the line it needs only each fibre's length, dispersion and gamma. A Step of None is a little \
  above the finest that the bandwidth allows. A longer Window has less noise, and follows a change \
  more slowly.

  Manual: docs/profile.md

file_format: 1
