id: kerr_mxm_demod
label: MxM Demodulator
category: '[Kerr]/Receive'
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: link
  hide: part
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
  dtype: complex
- label: level
  dtype: float
  optional: true

asserts:
- ${ 'Set Link to the ID of a Kerr Link that is not red' and isinstance(link, kerr.Link) }
- ${ 'Give the Link a Pulse of one symbol, such as Gaussian'
  and kerr.grc.has_a_short_pulse(link) }
- ${ 'Set Eta Scale from 0 to 100' and 0 <= eta_scale <= 100 }

templates:
  imports: from gnuradio import kerr
  make: kerr.mxm_demod(${link}, eta_scale=${eta_scale})
  callbacks:
  - try_link(${link})

documentation: |
  Maximum matching: undoes the phase of the power level that fits best, then applies the matched \
  filter. The optional second output is that level's index.

  With two polarisations it fits two levels a period, each to a polarisation of its own. It gives \
  X and Y in turn, and the higher level's index and then the lower's.

  Eta Scale multiplies the nonlinearity that the block assumes; below 1 it can do better on \
  dispersive fibre.

  Manual: docs/blocks.md

file_format: 1
