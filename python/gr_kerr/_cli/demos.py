# SPDX-License-Identifier: GPL-3.0-or-later
"""The flowgraphs of apps/."""

# name: (has a window, what it shows)
DEMOS = {
    "soliton": (True, "Dispersion, self-phase modulation, and the soliton that balances them."),
    "mixing": (True, "Four-wave mixing of two lasers, and modulation instability."),
    "direct_detection": (True, "NRZ and PAM-4 through a modulator and fibre, to an eye."),
    "any_signal": (True, "GNU Radio's own OFDM modem over a fibre, with its packet count."),
    "minimal": (False, "The smallest chain; prints its SER."),
    "six_receivers": (True, "The paper's figure, drawn live by a power slider."),
    "demodulators": (True, "The three demodulators, wired by hand to their detectors."),
    "split_step": (True, "The split-step link, with a choice of fibre."),
    "long_haul": (True, "A dual-polarisation WDM link, with EDC and with DBP."),
    "c_band": (True, "One channel of 96, with sliders for the power and the number of channels."),
    "coherent": (True, "A coherent receiver stage by stage, with sliders for the impairments."),
    "stock_blocks": (True, "A stock transmitter and decoder around the Kerr channel."),
    "fec_file": (False, "A file, through a convolutional code and the channel at 7 dBm."),
    "testbed_tx": (False, "A framed transmitter and an impaired channel, to ZeroMQ."),
    "testbed_rx": (False, "A synchroniser and SS-MAP, from ZeroMQ; run it beside testbed_tx."),
}
