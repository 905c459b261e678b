id: kerr_trained_receiver
label: Trained Receiver
category: '[Kerr]/Receive'
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: link
  hide: part
- id: model
  label: Model File (Empty = Train)
  dtype: file_open
  default: ''
  hide: ${ 'none' if model else 'part' }
- id: training_symbols
  label: Training (Symbols)
  dtype: int
  default: '16384'
  hide: ${ 'all' if model else 'none' }
- id: save_to
  label: Save Model To
  dtype: file_save
  default: ''
  hide: ${ 'all' if model else 'none' if save_to else 'part' }
- id: soft
  label: Output
  dtype: enum
  default: 'False'
  options: ['False', 'True']
  option_labels: [Symbols, Bit LLRs]
  hide: ${ 'part' if soft == 'False' else 'none' }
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
- label: known
  dtype: byte
  hide: ${ bool(model) }
- domain: message
  id: link
  optional: true
  hide: ${ not link_port }
outputs:
- label: out
  dtype: ${ 'float' if soft == 'True' else 'byte' }

asserts:
- ${ 'Set Link to the ID of a Kerr Link that is not red' and isinstance(link, kerr.Link) }
- ${ 'Set Polarisations to 1 in the Link, with a Pulse of one symbol such as Gaussian'
  and kerr.grc.has_one_polarization_and_a_short_pulse(link) }
- ${ 'Set Training to at least 256, and 16 for each point'
  and (model or training_symbols >= max(256, 16 * len(link.points))) }
- ${ 'Set Training lower, to at most 2**21 symbols and 2**26 samples'
  and (model or training_symbols <= min(2**21, 2**26 / link.sps)) }

templates:
  imports: from gnuradio import kerr
  make: kerr.trained_receiver(${link}, ${training_symbols}, model=${model} or None, save_to=None if ${model}
    else ${save_to} or None, soft=${soft})
  callbacks:
  - try_link(${link})

documentation: |
  Learns the channel from the first known symbols, and then runs alone. On dispersive fibre it \
  does far better than the paper's six.

  The training symbols are held back, then decided like the rest. After them the known input is \
  ignored. With a saved Model it does not train, and has no known input.

  Bit LLRs are ln P(1)/P(0), most significant bit first, as the stock FEC decoders expect.

  Manual: docs/trained.md

file_format: 1
