id: kerr_split_step_channel
label: Split-Step Channel (SSFM)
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
- id: accuracy_db
  label: Accuracy (dB, None = Auto)
  dtype: raw
  default: None
  hide: part
- id: steps
  label: Steps per Span (None = Auto)
  category: Advanced
  dtype: raw
  default: None
  hide: ${ 'part' if steps == None else 'none' }
- id: bandwidth_hz
  label: Receive Bandwidth (Hz, None = Spacing)
  category: Advanced
  dtype: raw
  default: None
  hide: ${ 'part' if bandwidth_hz == None else 'none' }
- id: make_neighbours
  label: Make Neighbours
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: ${ 'part' if make_neighbours == False else 'none' }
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
- label: other
  dtype: complex
  vlen: ${ link.polarizations }
  multiplicity: ${ link.interferers }
  hide: ${ link.interferers == 0 or make_neighbours }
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
- ${ 'Set Seed from 0 to 2**64 - 1' and 0 <= seed < 2**64 }
- ${ 'Set Samples per Symbol higher in the Link, so that its band holds every channel'
  and link.sps >= kerr.grc.least_sps(link) }
- ${ 'Set Accuracy to None, or from -70 to -10 dB'
  and (accuracy_db is None or -70 <= accuracy_db <= -10) }
- ${ 'Set Steps per Span to None, or from 1 to 20000 with at most 500000 in all'
  and (steps is None or 1 <= steps <= min(20000, 500000 / link.spans)) }
- ${ 'Set Receive Bandwidth to None, or above 0' and (bandwidth_hz is None or bandwidth_hz > 0) }

templates:
  imports: from gnuradio import kerr
  make: kerr.split_step_channel(${link}, seed=${seed}, noise=${noise}, accuracy_db=${accuracy_db}, steps=${steps},
    bandwidth_hz=${bandwidth_hz},
    make_neighbours=${make_neighbours},
    compensate=${compensate},
    output_sps=${output_sps})
  callbacks:
  - try_link(${link})

documentation: |
  The paper's dispersive link, by the split-step Fourier method (SSFM): WDM Mux, Fibre, Dispersion \
  Compensator and WDM Demux in one. It has the Memoryless Channel's ports, so either can stand for \
  the other.

  Set the chromatic dispersion (CD) in the Link. On the default grid, 32 samples a symbol are \
  enough up to 7 dBm. If the broadened spectrum aliases, a warning names the number that is \
  enough.

  Output Samples per Symbol lowers the rate, as a real front end does; 2 hold an RRC pulse.

  With Make Neighbours it has only the input own, for the channel under test, and makes the other \
  channels from the Seed, as Symbol Sources and Modulators would.

  It logs a warning if an input is stronger or wider than the link's own signal, or has tones or \
  high peaks, since the steps were not chosen for that.

  Manual: docs/fiber.md

file_format: 1
