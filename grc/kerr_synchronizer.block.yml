id: kerr_synchronizer
label: Synchroniser
category: '[Kerr]/Receive'
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: link
  hide: part
- id: payload_symbols
  label: Payload (Symbols)
  dtype: int
  default: '1280'
- id: pilot_symbols
  label: Pilots (Symbols)
  dtype: int
  default: '64'
- id: eta_scale
  label: Eta Scale
  category: Advanced
  dtype: real
  default: '1.0'
  hide: ${ 'part' if eta_scale == 1 else 'none' }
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
- domain: message
  id: status
  optional: true

asserts:
- ${ 'Set Link to the ID of a Kerr Link that is not red' and isinstance(link, kerr.Link) }
- ${ 'Set Polarisations to 1 in the Link, with a Pulse of one symbol such as Gaussian'
  and kerr.grc.has_one_polarization_and_a_short_pulse(link) }
- ${ 'Set Payload from 1 to 65536' and 1 <= payload_symbols <= 65536 }
- ${ 'Set Pilots from 32 to 4096' and 32 <= pilot_symbols <= 4096 }
- ${ 'Set Payload lower, or Pilots higher' and payload_symbols <= 3 * pilot_symbols**1.5 }
- ${ 'Set Eta Scale from 0 to 100' and 0 <= eta_scale <= 100 }
- ${ 'Set Samples per Symbol to at least 4 in the Link' and link.sps >= 4 }

templates:
  imports: from gnuradio import kerr
  make: kerr.synchronizer(${link}, payload_symbols=${payload_symbols}, pilot_symbols=${pilot_symbols},
    eta_scale=${eta_scale})
  callbacks:
  - try_link(${link})

documentation: |
  Pilot-aided synchronisation. Finds the Framer's pilots, and removes delay, gain, carrier \
  phase, frequency offset and clock drift. It also undoes swapped I and Q, DC, IQ imbalance and an \
  echo one symbol late. The output is the payload alone, aligned and in sqrt(W), ready for any \
  receiver.

  It gives nothing while it has no lock, and logs the likely causes. The status port reports the \
  lock and the estimates once a frame.

  Manual: docs/synchronizer.md

file_format: 1
