id: kerr_receiver
label: Receiver
category: '[Kerr]/Receive'
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: link
  hide: part
- id: name
  label: Receiver
  dtype: enum
  default: ss-map
  options: [mfs-md, mfs-pr, mfs-map, ss-map, mxm-md, mxm-ts, ss-map-pr]
  option_labels: [MFS-MD, MFS-PR, MFS-MAP, SS-MAP, MxM-MD, MxM-TS, SS-MAP-PR]
- id: soft
  label: Output
  dtype: enum
  default: 'False'
  options: ['False', 'True']
  option_labels: [Symbols, Bit LLRs]
  hide: ${ 'part' if soft == 'False' else 'none' }
- id: payload_symbols
  label: Payload Symbols
  dtype: int
  default: '0'
  hide: ${ 'none' if name == 'ss-map-pr' else 'all' }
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
  vlen: ${ link.polarizations }
- domain: message
  id: link
  optional: true
  hide: ${ not link_port }
outputs:
- label: out
  dtype: ${ 'float' if soft == 'True' else 'byte' }

asserts:
- ${ 'Set Link to the ID of a Kerr Link that is not red' and isinstance(link, kerr.Link) }
- ${ 'Set Receiver to MFS-MD or MFS-PR, or give the Link a Pulse of one symbol'
  and (name in ('mfs-md', 'mfs-pr') or kerr.grc.has_a_short_pulse(link)) }
- ${ 'Set Polarisations to 1 in the Link, or Receiver to SS-MAP'
  and (name != 'ss-map-pr' or link.polarizations == 1) }
- ${ 'Set Eta Scale from 0 to 100' and 0 <= eta_scale <= 100 }
- ${ 'Set Output to symbols, or choose a MAP receiver'
  and (soft == 'False' or name in ('mfs-map', 'ss-map', 'ss-map-pr')) }
- ${ 'Set Payload Symbols to 0 or more' and payload_symbols >= 0 }

templates:
  imports: from gnuradio import kerr
  make: |-
    kerr.receiver(${link}, '${name}', soft=${soft}, eta_scale=${eta_scale},
        payload_symbols=${payload_symbols})
  callbacks:
  - try_link(${link})

documentation: |
  One of the paper's six receivers, from waveform to symbols. SS-MAP is the best on the memoryless \
  channel; MFS-MD is the usual linear one.

  Bit LLRs are ln P(1)/P(0), most significant bit first, as the stock FEC decoders expect. Only \
  the MAP receivers give them.

  SS-MAP-PR is SS-MAP with carrier phase recovery, for lasers and radios. Behind a Kerr \
  Synchroniser, set Payload Symbols to the same, so that a cycle slip ends with its frame; \
  otherwise leave it at 0.

  Eta Scale multiplies the nonlinearity that the block assumes; below 1 it can do better on \
  dispersive fibre.

  Manual: docs/blocks.md

file_format: 1
