id: kerr_wdm_demux
label: WDM Demux
category: '[Kerr]/Channel'
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: link
  hide: part
- id: bandwidth_hz
  label: Receive Bandwidth (Hz, None = Spacing)
  category: Advanced
  dtype: raw
  default: None
  hide: ${ 'part' if bandwidth_hz == None else 'none' }
- id: output_sps
  label: Output Samples per Symbol
  dtype: raw
  default: None
  hide: ${ 'part' if output_sps == None else 'none' }
- id: seed
  label: Seed
  dtype: int
  default: '0'
  hide: ${ 'none' if link.linewidth_hz or link.osnr_db is not None or link.transceiver_snr_db is not None else 'part' }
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
- label: own
  dtype: complex
  vlen: ${ link.polarizations }
- label: other
  dtype: complex
  vlen: ${ link.polarizations }
  multiplicity: ${ link.interferers }
  optional: true
  hide: ${ link.interferers == 0 }

asserts:
- ${ 'Set Link to the ID of a Kerr Link that is not red' and isinstance(link, kerr.Link) }
- ${ 'Set Output Samples per Symbol to None, or from 1 to that of the Link'
  and (output_sps is None or 1 <= output_sps <= link.sps) }
- ${ 'Set Samples per Symbol higher in the Link, so that its band holds every channel'
  and link.sps >= kerr.grc.least_sps(link) }
- ${ 'Set Receive Bandwidth to None, or above 0' and (bandwidth_hz is None or bandwidth_hz > 0) }

templates:
  imports: from gnuradio import kerr
  make: kerr.wdm_demux(${link}, bandwidth_hz=${bandwidth_hz},
    output_sps=${output_sps}, seed=${seed})
  callbacks:
  - try_link(${link})

documentation: |
  Shifts each channel down from the grid, and filters it to plus and minus half the Receive \
  Bandwidth. Only the first output need be connected.

  Output Samples per Symbol lowers the rate, as a real front end does; 2 hold an RRC pulse.

  Each output has an LO, whose phase noise follows from the Seed, and the frequency offset. The \
  noise loading for the Link's OSNR and Transceiver SNR is done here, ahead of the filter.

  Manual: docs/fiber.md

file_format: 1
