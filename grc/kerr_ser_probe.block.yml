id: kerr_ser_probe
label: SER Probe
category: '[Kerr]/Measure'
flags: [python]

parameters:
- id: outputs
  label: Stream Outputs
  dtype: raw
  default: ()
  options: [(), '(''ser'',)', '(''window_ser'',)', '(''ber'',)', '(''ser'', ''window_ser'', ''ber'')',
    '(''ser'', ''ci_low'', ''ci_high'')', '(''ber'', ''ber_ci_low'', ''ber_ci_high'')',
    '(''errors'', ''symbols'')']
  option_labels: [None, SER, Windowed SER, BER, 'SER, windowed SER, BER', 'SER, interval low, interval
      high', 'BER, interval low, interval high', 'Errors, symbols']
  hide: ${ 'none' if outputs else 'part' }
- id: window
  label: Window (Symbols)
  dtype: int
  default: '100000'
  hide: part
- id: period
  label: Report Every (Symbols)
  dtype: int
  default: '10000'
  hide: part
- id: max_delay
  label: Largest Delay (Symbols)
  dtype: int
  default: '0'
  hide: ${ 'part' if max_delay == 0 else 'none' }
- id: restart_on
  label: Restart When These Change
  dtype: raw
  default: None
  hide: ${ 'part' if restart_on is None else 'none' }
- id: reset_port
  label: Reset Message Port
  category: Advanced
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: [Hidden, Shown]
  hide: part

inputs:
- label: sent
  dtype: byte
- label: decided
  dtype: byte
- domain: message
  id: reset
  optional: true
  hide: ${ not reset_port }
outputs:
- label: out
  dtype: float
  multiplicity: ${ len(outputs) }
  hide: ${ not outputs }
- domain: message
  id: stats
  optional: true

asserts:
- ${ 'Set Window from 1 to 2**26' and 1 <= window <= 2**26 }
- ${ 'Set Report Every to at least 1' and period >= 1 }
- ${ 'Set Largest Delay from 0 to 2**24' and 0 <= max_delay <= 2**24 }
- ${ 'Set Stream Outputs to a list of these names'
  and set(outputs) <= {'ser', 'window_ser', 'ber', 'ci_low', 'ci_high', 'ber_ci_low', 'ber_ci_high',
  'errors', 'bit_errors', 'symbols'} }

templates:
  imports: from gnuradio import kerr
  make: kerr.ser_probe(window=${window}, period=${period}, max_delay=${max_delay}, outputs=${outputs})
  callbacks:
  - kerr.grc.restart_probe(self.${id}, ${restart_on})

documentation: |
  Compares sent symbols with decided ones. The stats port gives the SER and the BER, their 95 % \
  intervals, the windowed SER, the counts and the launch power; connect it to a SER Display \
  or Readout. Stream Outputs gives the same for the stock Qt sinks, one item a report.

  The counts restart when a link changes upstream, and symbols then in flight are left out. With \
  a Largest Delay above 0, the probe searches for the delay between its inputs.

  The probe cannot see a slider that changes only stock blocks: list its variable under Restart \
  When These Change.

  Manual: docs/instruments.md

file_format: 1
