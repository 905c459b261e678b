# Written by make_link_block.py. Change that, or the table of Link's fields.
id: variable_kerr_link
label: Kerr Link
category: '[Kerr]'
flags: [show_id, python]

parameters:
- id: link_file
  label: Link File
  dtype: file_open
  default: ''
  hide: ${ 'none' if link_file else 'part' }
- id: file_power_dbm
  label: Power (dBm)
  dtype: raw
  default: None
  options: [None]
  option_labels: [As in the file]
  hide: ${ 'none' if link_file else 'all' }
- id: file_changes
  label: Changes
  dtype: raw
  default: '{}'
  hide: ${ 'all' if not link_file else 'none' if file_changes else 'part' }
- id: preset
  label: Preset
  dtype: enum
  default: ''
  options: ['', long-haul, c-band]
  option_labels: [None, long-haul, c-band]
  hide: ${ 'all' if link_file else 'none' if preset else 'part' }
- id: power_dbm
  label: Power (dBm)
  dtype: real
  default: '0'
  hide: ${ 'all' if link_file else 'none' }
- id: constellation
  label: Constellation
  dtype: raw
  default: '''16qam'''
  options: ['''bpsk''', '''qpsk''', '''8psk''', '''8qam''', '''4pam''', '''16qam''', '''32qam''', '''64qam''',
    '''128qam''', '''256qam''']
  option_labels: [BPSK, QPSK, 8-PSK, 8-QAM, 4-PAM, 16-QAM, 32-QAM, 64-QAM, 128-QAM, 256-QAM]
  hide: ${ 'all' if link_file else 'all' if constellation_file else 'none' }
- id: constellation_file
  label: Constellation File
  dtype: file_open
  default: ''
  hide: ${ 'all' if link_file else 'none' if constellation_file else 'part' }
- id: pulse
  label: Pulse
  dtype: raw
  default: '''gaussian'''
  options: ['''gaussian''', '''triangular''', '''rectangular''', '''rrc''']
  option_labels: [Gaussian, Triangular, Rectangular, Root Raised Cosine]
  hide: ${ 'all' if link_file else 'all' if preset in ['long-haul', 'c-band'] else 'part' if pulse ==
    'gaussian' else 'none' }
- id: long_haul_pulse
  label: Pulse
  dtype: raw
  default: '''rrc'''
  options: ['''gaussian''', '''triangular''', '''rectangular''', '''rrc''']
  option_labels: [Gaussian, Triangular, Rectangular, Root Raised Cosine]
  hide: ${ 'all' if link_file else 'all' if preset != 'long-haul' else 'part' if long_haul_pulse == 'gaussian'
    else 'none' }
- id: c_band_pulse
  label: Pulse
  dtype: raw
  default: '''rrc'''
  options: ['''gaussian''', '''triangular''', '''rectangular''', '''rrc''']
  option_labels: [Gaussian, Triangular, Rectangular, Root Raised Cosine]
  hide: ${ 'all' if link_file else 'all' if preset != 'c-band' else 'part' if c_band_pulse == 'gaussian'
    else 'none' }
- id: rolloff
  label: Roll-off
  dtype: real
  default: '0.1'
  hide: ${ 'all' if link_file else 'none' if preset or pulse == 'rrc' or rolloff != 0.1 else 'all' }
- id: polarizations
  label: Polarisations
  dtype: int
  default: '1'
  options: ['1', '2']
  hide: ${ 'all' if link_file else 'all' if preset in ['long-haul', 'c-band'] else 'part' if polarizations
    == 1 else 'none' }
- id: long_haul_polarizations
  label: Polarisations
  dtype: int
  default: '2'
  options: ['1', '2']
  hide: ${ 'all' if link_file else 'all' if preset != 'long-haul' else 'part' if long_haul_polarizations
    == 1 else 'none' }
- id: c_band_polarizations
  label: Polarisations
  dtype: int
  default: '2'
  options: ['1', '2']
  hide: ${ 'all' if link_file else 'all' if preset != 'c-band' else 'part' if c_band_polarizations ==
    1 else 'none' }
- id: sps
  label: Samples per Symbol
  dtype: int
  default: '100'
  hide: ${ 'all' if link_file else 'all' if preset in ['long-haul', 'c-band'] else 'none' }
- id: long_haul_sps
  label: Samples per Symbol
  dtype: int
  default: '16'
  hide: ${ 'all' if link_file else 'all' if preset != 'long-haul' else 'none' }
- id: c_band_sps
  label: Samples per Symbol
  dtype: int
  default: '2'
  hide: ${ 'all' if link_file else 'all' if preset != 'c-band' else 'none' }
- id: span_km
  label: Span (km)
  dtype: real
  default: '150'
  hide: ${ 'all' if link_file else 'all' if preset in ['long-haul', 'c-band'] else 'none' }
- id: long_haul_span_km
  label: Span (km)
  dtype: real
  default: '80'
  hide: ${ 'all' if link_file else 'all' if preset != 'long-haul' else 'none' }
- id: c_band_span_km
  label: Span (km)
  dtype: real
  default: '80'
  hide: ${ 'all' if link_file else 'all' if preset != 'c-band' else 'none' }
- id: spans
  label: Spans
  dtype: int
  default: '1'
  hide: ${ 'all' if link_file else 'all' if preset in ['long-haul', 'c-band'] else 'part' if spans ==
    1 else 'none' }
- id: long_haul_spans
  label: Spans
  dtype: int
  default: '10'
  hide: ${ 'all' if link_file else 'all' if preset != 'long-haul' else 'part' if long_haul_spans == 1
    else 'none' }
- id: c_band_spans
  label: Spans
  dtype: int
  default: '10'
  hide: ${ 'all' if link_file else 'all' if preset != 'c-band' else 'part' if c_band_spans == 1 else 'none'
    }
- id: gamma_per_w_km
  label: Gamma (1/W/km)
  dtype: real
  default: '1.27'
  hide: ${ 'all' if link_file else 'all' if preset in ['long-haul', 'c-band'] else 'none' }
- id: long_haul_gamma_per_w_km
  label: Gamma (1/W/km)
  dtype: real
  default: '1.3'
  hide: ${ 'all' if link_file else 'all' if preset != 'long-haul' else 'none' }
- id: c_band_gamma_per_w_km
  label: Gamma (1/W/km)
  dtype: real
  default: '1.3'
  hide: ${ 'all' if link_file else 'all' if preset != 'c-band' else 'none' }
- id: noise_figure_db
  label: Noise Figure (dB)
  dtype: real
  default: '6'
  hide: ${ 'all' if link_file else 'all' if preset in ['long-haul', 'c-band'] else 'none' }
- id: long_haul_noise_figure_db
  label: Noise Figure (dB)
  dtype: real
  default: '5'
  hide: ${ 'all' if link_file else 'all' if preset != 'long-haul' else 'none' }
- id: c_band_noise_figure_db
  label: Noise Figure (dB)
  dtype: real
  default: '5'
  hide: ${ 'all' if link_file else 'all' if preset != 'c-band' else 'none' }
- id: osnr_db
  label: OSNR (dB)
  dtype: raw
  default: None
  hide: ${ 'all' if link_file else 'part' if osnr_db == None else 'none' }
- id: interferers
  label: Interferers
  dtype: int
  default: '1'
  hide: ${ 'all' if link_file else 'all' if preset in ['long-haul', 'c-band'] else 'none' }
- id: long_haul_interferers
  label: Interferers
  dtype: int
  default: '4'
  hide: ${ 'all' if link_file else 'all' if preset != 'long-haul' else 'none' }
- id: c_band_interferers
  label: Interferers
  dtype: int
  default: '95'
  hide: ${ 'all' if link_file else 'all' if preset != 'c-band' else 'none' }
- id: beta2_ps2_km
  label: Beta2 (ps^2/km)
  dtype: raw
  default: '0'
  options: ['0', '-1.27', '-21.7']
  option_labels: [0 (none), -1.27 (low-dispersion), -21.7 (standard)]
  hide: ${ 'all' if link_file else 'all' if preset in ['long-haul', 'c-band'] else 'part' if beta2_ps2_km
    == 0 else 'none' }
- id: long_haul_beta2_ps2_km
  label: Beta2 (ps^2/km)
  dtype: raw
  default: '-21.7'
  options: ['0', '-1.27', '-21.7']
  option_labels: [0 (none), -1.27 (low-dispersion), -21.7 (standard)]
  hide: ${ 'all' if link_file else 'all' if preset != 'long-haul' else 'part' if long_haul_beta2_ps2_km
    == 0 else 'none' }
- id: c_band_beta2_ps2_km
  label: Beta2 (ps^2/km)
  dtype: raw
  default: '-21.7'
  options: ['0', '-1.27', '-21.7']
  option_labels: [0 (none), -1.27 (low-dispersion), -21.7 (standard)]
  hide: ${ 'all' if link_file else 'all' if preset != 'c-band' else 'part' if c_band_beta2_ps2_km == 0
    else 'none' }
- id: priors
  label: Priors (None = Uniform)
  category: Advanced
  dtype: raw
  default: None
  hide: ${ 'all' if link_file else 'part' if priors == None else 'none' }
- id: entropy_bits
  label: PCS Entropy (bits)
  category: Advanced
  dtype: raw
  default: None
  hide: ${ 'all' if link_file else 'part' if entropy_bits == None else 'none' }
- id: symbol_rate
  label: Symbol Rate (Bd)
  category: Advanced
  dtype: real
  default: 10e9
  hide: ${ 'all' if link_file else 'all' if preset in ['long-haul', 'c-band'] else 'part' if symbol_rate
    == 10e9 else 'none' }
- id: long_haul_symbol_rate
  label: Symbol Rate (Bd)
  category: Advanced
  dtype: real
  default: 32e9
  hide: ${ 'all' if link_file else 'all' if preset != 'long-haul' else 'part' if long_haul_symbol_rate
    == 10e9 else 'none' }
- id: c_band_symbol_rate
  label: Symbol Rate (Bd)
  category: Advanced
  dtype: real
  default: 32e9
  hide: ${ 'all' if link_file else 'all' if preset != 'c-band' else 'part' if c_band_symbol_rate == 10e9
    else 'none' }
- id: route
  label: Route
  category: Advanced
  dtype: raw
  default: None
  hide: ${ 'all' if link_file else 'all' if route_file else 'part' }
- id: route_file
  label: Route File
  category: Advanced
  dtype: file_open
  default: ''
  hide: ${ 'all' if link_file else 'none' if route_file else 'part' }
- id: loss_db_km
  label: Loss (dB/km)
  category: Advanced
  dtype: real
  default: '0.25'
  hide: ${ 'all' if link_file else 'all' if preset in ['long-haul', 'c-band'] else 'part' if loss_db_km
    == 0.25 else 'none' }
- id: long_haul_loss_db_km
  label: Loss (dB/km)
  category: Advanced
  dtype: real
  default: '0.2'
  hide: ${ 'all' if link_file else 'all' if preset != 'long-haul' else 'part' if long_haul_loss_db_km
    == 0.25 else 'none' }
- id: c_band_loss_db_km
  label: Loss (dB/km)
  category: Advanced
  dtype: real
  default: '0.2'
  hide: ${ 'all' if link_file else 'all' if preset != 'c-band' else 'part' if c_band_loss_db_km == 0.25
    else 'none' }
- id: raman_per_w_km_thz
  label: Raman Slope (1/W/km/THz)
  category: Advanced
  dtype: real
  default: '0'
  hide: ${ 'all' if link_file else 'all' if preset in ['c-band'] else 'part' if raman_per_w_km_thz ==
    0 else 'none' }
- id: c_band_raman_per_w_km_thz
  label: Raman Slope (1/W/km/THz)
  category: Advanced
  dtype: real
  default: '0.028'
  hide: ${ 'all' if link_file else 'all' if preset != 'c-band' else 'part' if c_band_raman_per_w_km_thz
    == 0 else 'none' }
- id: wavelength_nm
  label: Wavelength (nm)
  category: Advanced
  dtype: real
  default: '1550'
  hide: ${ 'all' if link_file else 'part' if wavelength_nm == 1550 else 'none' }
- id: interferer_power_dbm
  label: Interferer Power (dBm)
  category: Advanced
  dtype: raw
  default: None
  hide: ${ 'all' if link_file else 'part' if interferer_power_dbm == None else 'none' }
- id: interferer_constellation
  label: Interferer Constellation
  category: Advanced
  dtype: raw
  default: None
  options: [None, '''bpsk''', '''qpsk''', '''8psk''', '''8qam''', '''4pam''', '''16qam''', '''32qam''',
    '''64qam''', '''128qam''', '''256qam''']
  option_labels: [As the channel under test, BPSK, QPSK, 8-PSK, 8-QAM, 4-PAM, 16-QAM, 32-QAM, 64-QAM,
    128-QAM, 256-QAM]
  hide: ${ 'all' if link_file else 'part' if interferer_constellation == None else 'none' }
- id: interferer_priors
  label: Interferer Priors
  category: Advanced
  dtype: raw
  default: None
  hide: ${ 'all' if link_file else 'part' if interferer_priors == None else 'none' }
- id: dispersion_ps_nm_km
  label: D (ps/nm/km), for Beta2
  category: Advanced
  dtype: raw
  default: None
  hide: ${ 'all' if link_file else 'part' if dispersion_ps_nm_km == None else 'none' }
- id: slope_ps_nm2_km
  label: Dispersion Slope (ps/nm^2/km)
  category: Advanced
  dtype: raw
  default: None
  hide: ${ 'all' if link_file else 'all' if preset in ['c-band'] else 'part' if slope_ps_nm2_km == None
    else 'none' }
- id: c_band_slope_ps_nm2_km
  label: Dispersion Slope (ps/nm^2/km)
  category: Advanced
  dtype: raw
  default: '0.058'
  hide: ${ 'all' if link_file else 'all' if preset != 'c-band' else 'part' if c_band_slope_ps_nm2_km ==
    None else 'none' }
- id: spacing_hz
  label: Channel Spacing (Hz)
  category: Advanced
  dtype: real
  default: 40e9
  hide: ${ 'all' if link_file else 'all' if preset in ['long-haul', 'c-band'] else 'part' if spacing_hz
    == 40e9 else 'none' }
- id: long_haul_spacing_hz
  label: Channel Spacing (Hz)
  category: Advanced
  dtype: real
  default: 50e9
  hide: ${ 'all' if link_file else 'all' if preset != 'long-haul' else 'part' if long_haul_spacing_hz
    == 40e9 else 'none' }
- id: c_band_spacing_hz
  label: Channel Spacing (Hz)
  category: Advanced
  dtype: real
  default: 50e9
  hide: ${ 'all' if link_file else 'all' if preset != 'c-band' else 'part' if c_band_spacing_hz == 40e9
    else 'none' }
- id: own_channel
  label: Channel Under Test
  category: Advanced
  dtype: raw
  default: None
  hide: ${ 'all' if link_file else 'part' if own_channel == None else 'none' }
- id: channels
  label: Channel Plan
  category: Advanced
  dtype: raw
  default: None
  hide: ${ 'all' if link_file else 'part' if channels == None else 'none' }
- id: apply_symbol_map
  label: Apply Symbol Map
  category: Advanced
  dtype: raw
  default: None
  options: [None, 'True', 'False']
  option_labels: ['No, and warn', 'Yes', 'No']
  hide: ${ 'all' if link_file else 'part' if apply_symbol_map == None else 'none' }
- id: linewidth_hz
  label: Linewidth (Hz)
  category: Impairments
  dtype: real
  default: '0'
  hide: ${ 'all' if link_file else 'part' if linewidth_hz == 0 else 'none' }
- id: frequency_offset_hz
  label: Frequency Offset (Hz)
  category: Impairments
  dtype: real
  default: '0'
  hide: ${ 'all' if link_file else 'part' if frequency_offset_hz == 0 else 'none' }
- id: pmd_ps_sqrt_km
  label: PMD (ps/sqrt(km))
  category: Impairments
  dtype: real
  default: '0'
  hide: ${ 'all' if link_file else 'part' if pmd_ps_sqrt_km == 0 else 'none' }
- id: transceiver_snr_db
  label: Transceiver SNR (dB)
  category: Impairments
  dtype: raw
  default: None
  hide: ${ 'all' if link_file else 'part' if transceiver_snr_db == None else 'none' }
- id: transmitter
  label: Transmitter
  category: Impairments
  dtype: raw
  default: None
  hide: ${ 'all' if link_file else 'part' if transmitter == None else 'none' }
- id: front_end
  label: Front End
  category: Impairments
  dtype: raw
  default: None
  hide: ${ 'all' if link_file else 'part' if front_end == None else 'none' }

value: ${ kerr.grc.make_link(locals()) }

templates:
  imports: from gnuradio import kerr
  var_make: |-
    self.${id} = ${id} = kerr.grc.make_link({
        'link_file': ${link_file},
        'file_power_dbm': ${file_power_dbm},
        'file_changes': ${file_changes},
        'power_dbm': ${power_dbm},
        'constellation': ${constellation},
        'constellation_file': ${constellation_file},
        'pulse': ${long_haul_pulse if preset == 'long-haul' else c_band_pulse if preset == 'c-band' else pulse},
        'rolloff': ${rolloff},
        'polarizations': ${long_haul_polarizations if preset == 'long-haul' else c_band_polarizations if preset == 'c-band' else polarizations},
        'sps': ${long_haul_sps if preset == 'long-haul' else c_band_sps if preset == 'c-band' else sps},
        'span_km': ${long_haul_span_km if preset == 'long-haul' else c_band_span_km if preset == 'c-band' else span_km},
        'spans': ${long_haul_spans if preset == 'long-haul' else c_band_spans if preset == 'c-band' else spans},
        'gamma_per_w_km': ${long_haul_gamma_per_w_km if preset == 'long-haul' else c_band_gamma_per_w_km if preset == 'c-band' else gamma_per_w_km},
        'noise_figure_db': ${long_haul_noise_figure_db if preset == 'long-haul' else c_band_noise_figure_db if preset == 'c-band' else noise_figure_db},
        'osnr_db': ${osnr_db},
        'interferers': ${long_haul_interferers if preset == 'long-haul' else c_band_interferers if preset == 'c-band' else interferers},
        'beta2_ps2_km': ${long_haul_beta2_ps2_km if preset == 'long-haul' else c_band_beta2_ps2_km if preset == 'c-band' else beta2_ps2_km},
        'priors': ${priors},
        'entropy_bits': ${entropy_bits},
        'symbol_rate': ${long_haul_symbol_rate if preset == 'long-haul' else c_band_symbol_rate if preset == 'c-band' else symbol_rate},
        'route': ${route},
        'route_file': ${route_file},
        'loss_db_km': ${long_haul_loss_db_km if preset == 'long-haul' else c_band_loss_db_km if preset == 'c-band' else loss_db_km},
        'raman_per_w_km_thz': ${c_band_raman_per_w_km_thz if preset == 'c-band' else raman_per_w_km_thz},
        'wavelength_nm': ${wavelength_nm},
        'interferer_power_dbm': ${interferer_power_dbm},
        'interferer_constellation': ${interferer_constellation},
        'interferer_priors': ${interferer_priors},
        'dispersion_ps_nm_km': ${dispersion_ps_nm_km},
        'slope_ps_nm2_km': ${c_band_slope_ps_nm2_km if preset == 'c-band' else slope_ps_nm2_km},
        'spacing_hz': ${long_haul_spacing_hz if preset == 'long-haul' else c_band_spacing_hz if preset == 'c-band' else spacing_hz},
        'own_channel': ${own_channel},
        'channels': ${channels},
        'apply_symbol_map': ${apply_symbol_map},
        'linewidth_hz': ${linewidth_hz},
        'frequency_offset_hz': ${frequency_offset_hz},
        'pmd_ps_sqrt_km': ${pmd_ps_sqrt_km},
        'transceiver_snr_db': ${transceiver_snr_db},
        'transmitter': ${transmitter},
        'front_end': ${front_end},
    })
  callbacks:
  - |-
    self.set_${id}(kerr.grc.changed_link(self.get_${id}(), {
        'link_file': ${link_file},
        'file_power_dbm': ${file_power_dbm},
        'file_changes': ${file_changes},
        'power_dbm': ${power_dbm},
        'constellation': ${constellation},
        'constellation_file': ${constellation_file},
        'pulse': ${long_haul_pulse if preset == 'long-haul' else c_band_pulse if preset == 'c-band' else pulse},
        'rolloff': ${rolloff},
        'polarizations': ${long_haul_polarizations if preset == 'long-haul' else c_band_polarizations if preset == 'c-band' else polarizations},
        'sps': ${long_haul_sps if preset == 'long-haul' else c_band_sps if preset == 'c-band' else sps},
        'span_km': ${long_haul_span_km if preset == 'long-haul' else c_band_span_km if preset == 'c-band' else span_km},
        'spans': ${long_haul_spans if preset == 'long-haul' else c_band_spans if preset == 'c-band' else spans},
        'gamma_per_w_km': ${long_haul_gamma_per_w_km if preset == 'long-haul' else c_band_gamma_per_w_km if preset == 'c-band' else gamma_per_w_km},
        'noise_figure_db': ${long_haul_noise_figure_db if preset == 'long-haul' else c_band_noise_figure_db if preset == 'c-band' else noise_figure_db},
        'osnr_db': ${osnr_db},
        'interferers': ${long_haul_interferers if preset == 'long-haul' else c_band_interferers if preset == 'c-band' else interferers},
        'beta2_ps2_km': ${long_haul_beta2_ps2_km if preset == 'long-haul' else c_band_beta2_ps2_km if preset == 'c-band' else beta2_ps2_km},
        'priors': ${priors},
        'entropy_bits': ${entropy_bits},
        'symbol_rate': ${long_haul_symbol_rate if preset == 'long-haul' else c_band_symbol_rate if preset == 'c-band' else symbol_rate},
        'route': ${route},
        'route_file': ${route_file},
        'loss_db_km': ${long_haul_loss_db_km if preset == 'long-haul' else c_band_loss_db_km if preset == 'c-band' else loss_db_km},
        'raman_per_w_km_thz': ${c_band_raman_per_w_km_thz if preset == 'c-band' else raman_per_w_km_thz},
        'wavelength_nm': ${wavelength_nm},
        'interferer_power_dbm': ${interferer_power_dbm},
        'interferer_constellation': ${interferer_constellation},
        'interferer_priors': ${interferer_priors},
        'dispersion_ps_nm_km': ${dispersion_ps_nm_km},
        'slope_ps_nm2_km': ${c_band_slope_ps_nm2_km if preset == 'c-band' else slope_ps_nm2_km},
        'spacing_hz': ${long_haul_spacing_hz if preset == 'long-haul' else c_band_spacing_hz if preset == 'c-band' else spacing_hz},
        'own_channel': ${own_channel},
        'channels': ${channels},
        'apply_symbol_map': ${apply_symbol_map},
        'linewidth_hz': ${linewidth_hz},
        'frequency_offset_hz': ${frequency_offset_hz},
        'pmd_ps_sqrt_km': ${pmd_ps_sqrt_km},
        'transceiver_snr_db': ${transceiver_snr_db},
        'transmitter': ${transmitter},
        'front_end': ${front_end},
    }))

documentation: |
  Describes the transmitters, the fibre and its EDFAs once, for all the Kerr blocks. Give it the \
  ID link, which they look for, or put its ID in their Link field. The defaults are the paper's \
  link.

  Preset starts from another link: the fields that it sets then show its values, and you can type \
  over them. Each preset keeps its own, so None brings back what you had.

  Link File takes the whole link from a TOML file, and hides the fields that then do not apply. \
  Two remain, and may follow sliders: Power, which is the file's if None, and Changes, such as \
  {'sps': 4, 'booster.gain_db': gain}. See docs/real-lines.md.

  Any value but Samples per Symbol, Interferers and Polarisations may follow a slider while the \
  flowgraph runs. A refused change is logged, and the old link stays.

  Constellation takes a name, a list of points or a Constellation Object's ID. Constellation \
  File reads points, and optionally priors, from CSV or .npy. Pulse also takes a list of \
  samples. An interferer field left at None follows the channel under test. The memoryless \
  channel ignores Beta2 and Channel Spacing.

  Noise Figure sets the EDFAs' ASE. Linewidth is that of each transmitter laser and of the LO, \
  and Frequency Offset is the carrier minus the LO. PMD is the mean DGD over the root of the \
  length.

  0 Spans is back to back. OSNR, in 12.5 GHz, and Transceiver SNR load noise in the channel \
  blocks, or in WDM Demux. PCS Entropy gives Maxwell-Boltzmann shaping. None turns each off.

  Route takes spans that differ, as in [{'span_km': 80}, {'span_km': 60, 'loss_db_km': 0.3}], \
  and Route File a table with those names as its header. What a span leaves out follows the link. \
  An entry may be one element, as {'element': 'attenuator', 'loss_db': 3} is. Channel Plan is a \
  list such as [{'offset_hz': 0}, {'offset_hz': 75e9}], and Transmitter and Front End are lists \
  such as [{'element': 'converter', 'bits': 6}].

  Apply Symbol Map labels the points of a Constellation Object by its Symbol Map, as the stock \
  soft decoder does. The stock Constellation Encoder and Decoder ignore the map, so choose No \
  with them. Priors are in the order of the object's points either way.

  Manual: docs/model.md

file_format: 1
