id: kerr_symbol_source
label: Symbol Source
category: '[Kerr]/Transmit'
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
- id: channel
  label: Channel (0 = CUT)
  dtype: int
  default: '0'
- id: prbs
  label: Pattern
  dtype: enum
  default: None
  options: [None, "'prbs7'", "'prbs9'", "'prbs10'", "'prbs11'", "'prbs13'",
    "'prbs15'", "'prbs20'", "'prbs23'", "'prbs31'"]
  option_labels: [Random, PRBS7, PRBS9, PRBS10, PRBS11, PRBS13, PRBS15, PRBS20, PRBS23, PRBS31]
  hide: ${ 'part' if prbs == 'None' else 'none' }
- id: period
  label: Period (Symbols, 0 = None)
  category: Advanced
  dtype: int
  default: '0'
  hide: ${ 'part' if period == 0 else 'none' }
- id: link_port
  label: Link Message Port
  category: Advanced
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: [Hidden, Shown]
  hide: part

inputs:
- domain: message
  id: link
  optional: true
  hide: ${ not link_port }
outputs:
- label: out
  dtype: byte

asserts:
- ${ 'Set Link to the ID of a Kerr Link that is not red' and isinstance(link, kerr.Link) }
- ${ 'Set Seed from 0 to 2**64 - 1' and 0 <= seed < 2**64 }
- ${ 'Set Channel from 0 to the number of Interferers in the Link'
  and 0 <= channel <= link.interferers }
- ${ 'Set Period to 0 or more' and period >= 0 }

templates:
  imports: from gnuradio import kerr
  make: kerr.symbol_source(${link}, seed=${seed}, channel=${channel}, period=${period}, prbs=${prbs})
  callbacks:
  - try_link(${link})

documentation: |
  Random symbols, drawn by the link's priors. Each is a byte: an index into the constellation.

  Channel 0 is the channel under test (CUT), and 1 onward are the interferers. One seed gives each \
  channel an independent sequence. With a Period the sequence repeats, so that a distant receiver \
  can find its place.

  A Pattern sends that PRBS's bits in place of random ones, the most significant of each symbol first.

  Manual: docs/blocks.md

file_format: 1
