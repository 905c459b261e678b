id: kerr_ss_demod
label: SS Demodulator
category: '[Kerr]/Receive'
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: link
  hide: part
- id: real_statistics
  label: Statistics
  dtype: enum
  default: 'False'
  options: ['False', 'True']
  option_labels: [Complex, Real (the paper's)]
  hide: ${ 'part' if real_statistics == 'False' else 'none' }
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
  dtype: ${ 'float' if real_statistics == 'True' else 'complex' }
  vlen: ${ len(link.levels) * (4 if real_statistics == 'True' else 1) }

asserts:
- ${ 'Set Link to the ID of a Kerr Link that is not red' and isinstance(link, kerr.Link) }
- ${ 'Give the Link a Pulse of one symbol, such as Gaussian'
  and kerr.grc.has_a_short_pulse(link) }
- ${ 'Set Eta Scale from 0 to 100' and 0 <= eta_scale <= 100 }

templates:
  imports: from gnuradio import kerr
  make: kerr.ss_demod(${link}, real_statistics=${real_statistics}, eta_scale=${eta_scale})
  callbacks:
  - try_link(${link})

documentation: |
  Sufficient statistics: one correlation for each power level of the link, as a vector a symbol. \
  The SS-MAP Detector takes the complex form. The real form is the paper's vector, of four \
  values a level. With two polarisations, X's vector and Y's come in turn.

  Eta Scale multiplies the nonlinearity that the block assumes; below 1 it can do better on \
  dispersive fibre.

  Manual: docs/blocks.md

file_format: 1
