# SPDX-License-Identifier: GPL-3.0-or-later
"""The coupled channel: beside the split-step channel and NumPy, on the C band, and as it grows."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from timeit import timeit

import numpy as np
from comparison import Comparison, Peers, check_agreement
from gnuradio import kerr
from gr_kerr._design import split_step
from gr_kerr._model.link import grid_of, line_of
from sweeps import command_cost
from timing import median_seconds, on_cores

_LONG_HAUL = kerr.Link.preset("long-haul", power_dbm=1)
_C_BAND = kerr.Link.preset("c-band")
_REFERENCE = Path(__file__).parents[1] / "tests" / "reference" / "c-band.csv"


def _launched(link: kerr.Link, periods: int) -> tuple[np.ndarray, np.ndarray]:
    sent = kerr.symbol_source(link).process(2 * periods)
    return link.points[sent].reshape(-1, 2), kerr.modulator(link).process(sent)


def _snr_db(link: kerr.Link, points: np.ndarray, sent: np.ndarray, part: slice) -> float:
    y, x = points.reshape(-1, 2)[part], sent[part]
    distortion = np.mean(abs(y * np.sum(abs(x) ** 2, 0) / np.sum(y * x.conj(), 0) - x) ** 2)
    return -10 * np.log10(distortion + 2 * link.n0 * link.symbol_rate / link.power_w)


def beside_split_step(
    interferers: int, sps: int, periods: int, edge: int, _: Peers
) -> Iterator[Comparison]:
    """Each has the same symbols, and the SNRs add the same amplifier noise."""
    wide = _LONG_HAUL.replace(interferers=interferers, sps=sps)
    own, work = wide.replace(sps=2), f"Coupled channel, {1 + interferers} channels over 800 km"
    blocks = (
        kerr.coupled_channel(own, 0, False),
        kerr.split_step_channel(wide, 0, False, make_neighbours=True),
    )
    rates, snrs_db = [], []
    for link, block, count in zip((own, wide), blocks, (131_072, periods), strict=True):
        (sent, waveform), outputs = _launched(link, count), []
        seconds = median_seconds(lambda: outputs.append(block.process(waveform)), 1)  # noqa: B023
        points = kerr.mfs_demod(link).process(outputs[0])
        rates.append(count / seconds / 1e3)
        snrs_db.append(_snr_db(link, points, sent, slice(edge, periods - edge)))
    check_agreement(abs(snrs_db[0] - snrs_db[1]) < 0.1, work)
    note = "SNR {:.2f} and {:.2f} dB".format(*snrs_db)
    steps = split_step.Stepping().steps_for(grid_of(wide), line_of(wide))
    note += f"; split-step at {sps} sps, {steps} steps a span"
    yield Comparison(work, "kBd", rates[0], "our split-step", rates[1], note)


def beside_numpy(peers: Peers) -> Iterator[Comparison]:
    """Without slope or tilt, which would cost the peer more. Its signal is periodic."""
    link, periods = _C_BAND.replace(slope_ps_nm2_km=None, raman_per_w_km_thz=0), 32_768
    sent, waveform = _launched(link, periods)
    block = kerr.coupled_channel(link, 0, False)
    ours = median_seconds(partial(block.process, waveform), 3)
    symbols = [kerr.symbol_source(link, channel=k).process(2 * periods) for k in range(96)]
    fibre = "symbol_rate rolloff spans span_km loss_db_km beta2_ps2_km gamma_per_w_km"
    theirs = peers.run(
        "numpy_band.coupled",
        amplitudes=link.points[np.array(symbols)].reshape(96, -1, 2) * np.sqrt(link.power_w / 2),
        offsets_hz=link.spacing_hz * np.r_[0, -47:0, 1:49],
        **{name: getattr(link, name) for name in fibre.split()},
    )
    middle = slice(9000, -9000)  # which no neighbour reaches from the other end
    snrs_db = [
        _snr_db(link, points, sent, middle)
        for points in (kerr.mfs_demod(link).process(block.process(waveform)), theirs["answer"])
    ]
    check_agreement(abs(snrs_db[0] - snrs_db[1]) < 0.1, "the C band")
    rate, peer_rate = (periods / seconds / 1e3 for seconds in (ours, theirs["seconds"]))
    note = "SNR {:.2f} and {:.2f} dB".format(*snrs_db)
    yield Comparison(
        "Coupled channel, 96 channels over 800 km", "kBd", rate, "NumPy", peer_rate, note
    )


def c_band() -> Iterator[str]:
    seconds, _, megabytes = command_cost("--preset", "c-band", "--power", "0", "--receivers", "edc")
    yield f"One power of `c-band`, `edc`, 65,536 symbols: {seconds:.1f} s, {megabytes:.0f} MB\n"
    yield "| dBm | Channel | SNR of 524,288 symbols, dB | Reference |"
    yield "|--:|--:|--:|--:|"
    for power_dbm, place, snr_db in np.loadtxt(_REFERENCE, delimiter=",", skiprows=1):
        link = _C_BAND.replace(own_channel=int(place))
        with on_cores(2):
            (row,) = kerr.sweep(link, power_dbm, symbols=2**19, errors=0).rows
        yield f"| {power_dbm:g} | {place:g} | {row.snr_db:.2f} | {snr_db:.2f} |"


def growth() -> Iterator[str]:
    def work(interferers: int = 24, spans: int = 4, periods: int = 32_768) -> Callable[[], object]:
        link = _C_BAND.replace(interferers=interferers, spans=spans, power_dbm=-3)
        waveform = _launched(link, periods)[1]
        return lambda: kerr.coupled_channel(link).process(waveform)

    base = work()
    yield "| From 25 channels, 4 spans and 65,536 symbols, ten times the | Time |"
    yield "|---|--:|"
    for name, more in (
        ("Channels", work(249)),
        ("Spans", work(spans=40)),
        ("Symbols", work(periods=327_680)),
    ):
        # In turn and for equally long, so that the machine's drift falls on both.
        with on_cores(1):
            ratios = [10 * timeit(more, number=1) / timeit(base, number=10) for _ in range(5)]
        yield f"| {name} | {np.median(ratios):.1f} times ({min(ratios):.1f} to {max(ratios):.1f}) |"
