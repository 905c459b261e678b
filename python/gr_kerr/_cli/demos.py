# SPDX-License-Identifier: GPL-3.0-or-later
"""The flowgraphs of apps/."""

from collections.abc import Sequence

# name: (has a window, what it shows)
DEMOS = {
    "soliton": (True, "Dispersion, self-phase modulation, and the soliton that balances them."),
    "mixing": (True, "Four-wave mixing of two lasers, and modulation instability."),
    "direct_detection": (True, "NRZ and PAM-4 through a modulator and fibre, to an eye."),
    "any_signal": (True, "GNU Radio's own OFDM modem over a fibre, with its packet count."),
    "minimal": (False, "The smallest chain; prints its SER."),
    "six_receivers": (
        True,
        "The paper's figure, drawn live by a slider, for 1 or 2 polarisations.",
    ),
    "demodulators": (True, "The three demodulators, wired by hand to their detectors."),
    "split_step": (True, "The split-step link, with a choice of fibre."),
    "long_haul": (True, "A dual-polarisation WDM link, with EDC and with DBP."),
    "c_band": (True, "One channel of 96, with sliders for the power and the number of channels."),
    "profile": (True, "The power along a fibre, from its receiver, with sliders that bend it."),
    "coherent": (True, "A coherent receiver stage by stage, with sliders for the impairments."),
    "modem": (True, "A picture over a coherent modem, with the BER before and after FEC."),
    "modem_tx": (False, "A file or UDP datagrams, through the modem and a radio, to ZeroMQ."),
    "modem_rx": (False, "The other end, from ZeroMQ; run it beside modem_tx."),
    "modem_tx_soapy": (False, "modem_tx, to a real radio. It has not met hardware."),
    "modem_rx_soapy": (False, "modem_rx, from a real radio. It has not met hardware."),
    "stock_blocks": (True, "A stock transmitter and decoder around the Kerr channel."),
    "fec_file": (False, "A file, through a convolutional code and the channel at 7 dBm."),
    "testbed_tx": (False, "A framed transmitter and an impaired channel, to ZeroMQ."),
    "testbed_rx": (False, "A synchroniser and SS-MAP, from ZeroMQ; run it beside testbed_tx."),
}

_NO_RADIO = "no such radio was found. `SoapySDRUtil --find` lists them, and their drivers' names"
# What to add to a stock block's error, which names no parameter.
_ADVICE = {
    "Address already in use": "stop the other transmitter, or give both ends another --address",
    "Invalid argument": "--address must be like tcp://127.0.0.1:29123",
    "SoapySDR::Device::make() no match": _NO_RADIO,
}


def refuse_udp_with_file(name: str, arguments: Sequence[str]) -> None:
    """The flowgraph cannot tell a file that was given from its default."""
    if not name.startswith(("modem_tx", "modem_rx")):
        return
    import argparse  # the flowgraph's own parser, so that a shortened flag counts too

    flag = "--input-file" if name.startswith("modem_tx") else "--output-file"
    parser = argparse.ArgumentParser(add_help=False)
    parser.add_argument("--udp", nargs="?")
    parser.add_argument(flag, dest="file", nargs="?")
    given, _ = parser.parse_known_args(arguments)
    if given.udp and given.file is not None:
        raise ValueError(f"demo {name}: --udp takes the place of {flag}; give one or the other")


def explained(failure: Exception) -> str:
    return f"{failure}; {_ADVICE[str(failure)]}" if str(failure) in _ADVICE else str(failure)
