id: kerr_readout
label: Readout
category: '[Kerr]/Measure'
flags: [python, need_qt_gui]

parameters:
- id: labels
  label: Labels (One an Input)
  dtype: raw
  default: '['''']'
- id: figures
  label: Figures
  dtype: raw
  default: '[''ser'', ''ber'']'
  options: ['[''ser'', ''ber'']', '[''ser'', ''window_ser'', ''ber'', ''errors'', ''symbols'']',
    '[''snr_db'', ''evm_percent'']', '[''snr_db'', ''snr_margin_db'', ''evm_percent'']',
    '[''snr_db'', ''pre_fec_ber'', ''post_fec_ber'', ''packets'', ''packets_lost'', ''frames_failed'']']
  option_labels: [SER and BER, Error rates and counts, SNR and EVM, 'SNR, its margin and EVM',
    A modem's status]
- id: gui_hint
  label: GUI Hint
  dtype: gui_hint
  default: ''
  hide: part

inputs:
- domain: message
  id: in
  multiplicity: ${ len(labels) }
  optional: true

asserts:
- ${ 'Set Labels to a list of 1 to 16 names'
  and not isinstance(labels, str) and 1 <= len(labels) <= 16 }
- ${ 'Set Figures to a list of at least one name' and len(figures) >= 1 }
- ${ 'Set Figures to a list of these names'
  and set(figures) <= {'ser', 'window_ser', 'ber', 'errors', 'symbols', 'snr_db', 'snr_margin_db',
  'evm_percent', 'pre_fec_ber', 'post_fec_ber', 'packets', 'packets_lost', 'frames_failed'} }

templates:
  imports: from gnuradio.kerr import qtgui as kerr_qtgui
  make: |-
    kerr_qtgui.readout(${labels}, ${figures})
    self._${id}_win = self.${id}.qwidget()
    ${gui_hint() % ('self._%s_win' % id)}

documentation: |
  Shows the latest figures of SER Probes or SNR Probes, as in SER 1.2e-4 and SNR 18.6 dB. Connect \
  one probe's stats port to each input; each label heads a column.

  Figures is a list of any of ser, window_ser, ber, errors, symbols, snr_db, snr_margin_db and \
  evm_percent. Until the first error, the SER and the BER read as the upper end of the SER's 95 % \
  interval. They read "no lock" while the probe searches for its delay. After a change upstream, \
  every figure reads "settling" until the probe has measured the changed signal.

  A Modem Receiver's status port gives snr_db, pre_fec_ber, post_fec_ber, packets, packets_lost and \
  frames_failed.

  Manual: docs/instruments.md

file_format: 1
