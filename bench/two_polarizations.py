# SPDX-License-Identifier: GPL-3.0-or-later
"""SS-MAP with two polarisations, beside a matrix product over all hypotheses. In CPU time."""

import time
from collections.abc import Iterator
from functools import partial

import numpy as np
from comparison import Comparison, Peers, check_agreement
from gnuradio import kerr
from gr_kerr._design import receive
from gr_kerr._model.link import jones_levels_of, symbol_noise_variance
from timing import median_seconds

LINK = kerr.Link(polarizations=2, sps=64, power_dbm=6)


def _received(link: kerr.Link, symbols: int) -> np.ndarray:
    sent = kerr.modulator(link).process(kerr.symbol_source(link).process(symbols))
    return kerr.memoryless_channel(link, make_neighbours=True).process(sent)


def _symbols_a_second(link: kerr.Link, name: str, soft: bool, field: np.ndarray) -> float:
    work = partial(kerr.receiver(link, name, soft=soft).process, field)
    return 2 * len(field) / link.sps / median_seconds(work, 5, time.process_time)


def beside_numpy(peers: Peers) -> Iterator[Comparison]:
    """NumPy too has the interferer's states merged, which leaves 15,360 hypotheses."""
    levels, field = jones_levels_of(LINK), _received(LINK, 20_000)
    templates = receive.level_templates(LINK)[levels.levels]
    first = np.einsum("osln,oslp->osnp", templates, levels.parts)
    turned = first[:, None] * (1j ** np.arange(4))[:, None, None, None]
    waveforms = turned.reshape(256, -1, 2 * LINK.sps)[np.argsort(levels.orbits.ravel())]
    y = field.reshape(-1, 2 * LINK.sps)[:1024] / np.sqrt(LINK.power_w / 2)
    variance = symbol_noise_variance(LINK) * LINK.sps
    peer = peers.run(
        "numpy_pairs.ss_map",
        y=y.astype(np.complex64),
        weights=(2 * waveforms / variance).astype(np.complex64),
        biases=levels.state_log_priors - (abs(waveforms) ** 2).sum(axis=2) / variance,
    )
    ours = kerr.receiver(LINK, "ss-map").process(field)
    check_agreement(np.array_equal(ours[: 2 * len(y)], peer["answer"]), "two polarisations")
    rate, whole = _symbols_a_second(LINK, "ss-map", False, field), 2 * len(y) / peer["seconds"]
    note = f"{rate * peer['product_seconds'] / (2 * len(y)):.3g} times its matrix product alone"
    work = "Whole `ss-map` receiver, two polarisations"
    yield Comparison(work, "ksym/s", rate / 1e3, "NumPy", whole / 1e3, note)


def speeds() -> Iterator[str]:
    yield "| Thousands of symbols a second | 0 dBm | 6 dBm | 12 dBm |"
    yield "|---|--:|--:|--:|"
    links = [LINK.replace(power_dbm=power_dbm) for power_dbm in (0, 6, 12)]
    for name, soft in (("ss-map", False), ("ss-map", True), ("mfs-map", False), ("mxm-ts", False)):
        rates = (_symbols_a_second(link, name, soft, _received(link, 10_000)) for link in links)
        yield f"| `{name}`{', LLRs' * soft} | {' | '.join(f'{r / 1e3:.0f}' for r in rates)} |"
