# SPDX-License-Identifier: GPL-3.0-or-later
"""The link of apps/modem.grc at its best and on either side of its two cliffs, on arrays."""

import warnings
from collections.abc import Iterator

import gr_kerr as kerr

_CODE = "dvb-s2:3/4"
_PACKETS = 23  # of 2,000 bytes, which fill four frames


def cliffs() -> Iterator[str]:
    yield f"| dBm | SNR, dB | BER before FEC | Packets, of {_PACKETS} | SNR at automatic steps |"
    yield "|--:|--:|--:|--:|--:|"
    for power_dbm in (-8, -7.5, 3, 10, 10.5):
        link = kerr.Link.preset(
            "long-haul", sps=4, interferers=0, span_km=125, spans=4, power_dbm=power_dbm
        )
        sent = kerr.modem_transmitter(link, _CODE).process([bytes(2000)] * _PACKETS)
        found = []
        for steps in 16, None:
            fiber = kerr.split_step_channel(link, compensate=False, output_sps=2, steps=steps)
            receiver = kerr.modem_receiver(link, _CODE, input_sps=2)
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # of the frames that fail
                found.append((len(receiver.process(fiber.process(sent))), receiver.status))
        (packets, status), (_, automatic) = found
        yield (
            f"| {power_dbm} | {status['snr_db']:.2f} | {status['pre_fec_ber']:.1e} | {packets} "
            f"| {automatic['snr_db']:.2f} |"
        )
