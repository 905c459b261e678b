id: kerr_snr_probe
label: SNR Probe
category: '[Kerr]/Measure'
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: link
  hide: part
- id: outputs
  label: Stream Outputs
  dtype: raw
  default: '[''points'', ''snr_db'']'
  options: ['[]', '[''points'']', '[''points'', ''snr_db'']']
  option_labels: [None, Points, Points and SNR]
  hide: part
- id: window
  label: Window (Symbols)
  dtype: int
  default: '100000'
- id: margin
  label: Uncounted at Each End
  dtype: int
  default: '0'
  hide: ${ 'part' if margin == 0 else 'none' }
- id: sent_points
  label: Sent Input
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: [Symbols, Points]
  hide: part
- id: restart_on
  label: Restart When These Change
  dtype: raw
  default: None
  hide: ${ 'part' if restart_on is None else 'none' }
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
  dtype: ${ 'complex' if sent_points else 'byte' }
- label: received
  dtype: complex
- domain: message
  id: link
  optional: true
  hide: ${ not link_port }
outputs:
- label: points
  dtype: complex
  hide: ${ not outputs }
- label: snr_db
  dtype: float
  hide: ${ 'snr_db' not in outputs }
- domain: message
  id: stats
  optional: true

asserts:
- ${ 'Set Link to the ID of a Kerr Link that is not red' and isinstance(link, kerr.Link) }
- ${ 'Set Window from 1 to 2**24' and 1 <= window <= 2**24 }
- ${ 'Set Uncounted at Each End from 0 to 2**21' and 0 <= margin <= 2**21 }
- ${ 'Set Stream Outputs to a choice from its menu'
  and list(outputs) in ([], ['points'], ['points', 'snr_db']) }

templates:
  imports: from gnuradio import kerr
  make: kerr.snr_probe(${link}, window=${window}, margin=${margin}, outputs=${outputs},
    sent_points=${sent_points})
  callbacks:
  - try_link(${link})
  - kerr.grc.restart_probe(self.${id}, ${restart_on})

documentation: |
  Measures the data-aided SNR of received points, such as the MFS Demodulator's, against the sent \
  symbols. Connect stats to a Readout, which also gives its 95 % margin and the EVM. With a \
  Pulse Shaper, set Sent Input to Points.

  The points output has each polarisation's gain removed. The Kerr effect rotates the whole \
  constellation, so use it for a Constellation Sink or the MD Detector. That gain follows the \
  window, so where the phase drifts the points score better than the SNR says.

  A change of link empties the window. For a slider that changes only stock blocks, list its \
  variable under Restart When These Change.

  Manual: docs/instruments.md

file_format: 1
