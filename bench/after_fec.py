# SPDX-License-Identifier: GPL-3.0-or-later
"""Failed code words against the NGMI at low and at high power, with the interleaver and without."""

from collections.abc import Iterator

import numpy as np
from gnuradio import kerr
from gr_kerr._design.ldpc import Code, code_named
from gr_kerr._scoring.code_words import WordCounter
from gr_kerr._scoring.fec import checked_fec
from gr_kerr._scoring.row import counted_row
from gr_kerr._scoring.tally import Tally
from gr_kerr._sweep import tasks
from gr_kerr._sweep.settings import Settings

_CODE, _SYMBOLS = "dvb-s2:5/6", 589_824
_POWERS_DBM = {
    "long-haul": (-6.1, -6.0, 2.7, 2.8),
    "c-band": (-6.0, -5.9, -5.8, 1.0, 1.1, 1.2, 1.3),
}


class _Keeping(WordCounter):
    """It also keeps the LLRs in the order in which they came, signed so that positive is right."""

    def __init__(self, code: Code, kept: list[np.ndarray]) -> None:
        super().__init__(code)
        self._kept = kept

    def add(self, llrs: np.ndarray, sent: np.ndarray) -> None:
        bits = sent[:, None] >> np.arange(llrs.shape[1])[::-1] & 1
        self._kept.append(np.where(bits, llrs, -llrs).ravel())
        super().add(llrs, sent)


def _failures_in_order(code: Code, llrs: np.ndarray) -> int:
    words = len(llrs) // code.length
    rng = np.random.default_rng(0)
    sent = code.encode(rng.integers(0, 2, (words, code.information_bits), np.uint8))
    received = llrs[: sent.size].reshape(sent.shape) * (2 * sent.astype(np.float32) - 1)
    wrong = code.decode(received).words != sent
    return int(wrong[:, code.information_positions].any(axis=1).sum())


def interleaving() -> Iterator[str]:
    """All decode the same LLRs. The first counts are a sweep's."""
    yield "| Link | dBm | NGMI | Worst window | Words | Failed | Not interleaved | Whole run |"
    yield "|---|--:|--:|--:|--:|--:|--:|--:|"
    fec, code = checked_fec(_CODE), code_named(_CODE)
    for preset, powers_dbm in _POWERS_DBM.items():
        link = kerr.Link.preset(preset, constellation="64qam")
        settings = Settings(
            link=link, powers_dbm=powers_dbm, channel="coupled", symbols=_SYMBOLS, fec=fec
        )
        for power_dbm in powers_dbm:
            receivers, tally, start = tasks.tune(settings, power_dbm), Tally(), 0
            kept: list[np.ndarray] = []
            worst = 1.0
            while start < _SYMBOLS:
                counter, end, window = _Keeping(code, kept), settings.round_end(start), Tally()
                for at in range(start, end, settings.batch_symbols):
                    (more,) = tasks.count_batch(settings, power_dbm, receivers, at, [counter])
                    window = window.plus(more)
                worst = min(worst, counted_row(link, power_dbm, "edc", window).ngmi or 0)
                tally, start = tally.plus(window._replace(words=counter.finish())), end
            assert tally.words
            ngmi = counted_row(link, power_dbm, "edc", tally).ngmi
            llrs = np.concatenate(kept)
            orders = llrs, np.random.default_rng(1).permutation(llrs)
            counts = *tally.words[:2], *(_failures_in_order(code, each) for each in orders)
            cells = f"`{preset}`", f"{power_dbm:g}", f"{ngmi:.3f}", f"{worst:.3f}", *counts
            yield f"| {' | '.join(map(str, cells))} |"
