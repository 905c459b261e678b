# SPDX-License-Identifier: GPL-3.0-or-later
"""The XPM canceller on 64-QAM, beside its equations in NumPy. A symbol is X and Y."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from comparison import Comparison, Peers, check_agreement
from gnuradio import kerr
from gr_kerr._design import xpm_canceller as design
from gr_kerr._model.link import signal_of
from gr_kerr._receivers.entry import TRAINING_SYMBOLS
from scipy.signal import lfilter
from timing import median_seconds

LINK = kerr.Link(pulse="rrc", sps=2, constellation="64qam", polarizations=2)
_PERIODS, _PEER_PERIODS = 2**22, 2**17
_SNR_DB, _PHASE_RAD, _ROTATION_RAD, _SCALE_PERIODS = 21, 0.06, 0.025, 30


def _received() -> tuple[np.ndarray, np.ndarray]:
    """The symbols, and their points under a slow phase, a slow rotation and white noise."""
    rng, decay = np.random.default_rng(0), np.exp(-1 / _SCALE_PERIODS)
    sent = rng.integers(len(LINK.points), size=(_PERIODS, 2))
    angles = lfilter([np.sqrt(1 - decay**2)], [1, -decay], rng.normal(size=(2, _PERIODS)))
    phase, turn = angles[:, :, None]
    x, turn = LINK.points[sent], _ROTATION_RAD * turn
    y = (np.cos(turn) * x + 1j * np.sin(turn) * x[:, ::-1]) * np.exp(1j * _PHASE_RAD * phase)
    y += rng.normal(0, np.sqrt(10 ** (-_SNR_DB / 10) / 2), (_PERIODS, 4)).view(complex)
    return sent.ravel(), y.astype(np.complex64).ravel()


def beside_numpy(peers: Peers) -> Iterator[Comparison]:
    """Ours is timed with its learning. The peer is given the weights."""
    sent, y = _received()
    known, few = sent[:TRAINING_SYMBOLS], slice(2 * _PEER_PERIODS)
    fit = design.learn(signal_of(LINK), y[few], known)
    assert fit
    peer = peers.run(
        "numpy_xpm.cancel",
        y=y[few].reshape(-1, 2),
        levels=np.unique(LINK.points.real.round(9)),
        terms=design.terms(2),
        decays=np.exp(-1 / np.array(design.SCALES_PERIODS)),
        weights=np.reshape(fit.weights, (-1, 2, len(design.SCALES_PERIODS))),
        variances=fit.variances,
    )

    def gain_db(points: np.ndarray) -> float:
        x = LINK.points[sent[few]]
        return 20 * np.log10(np.std(y[few] - x) / np.std(points.ravel()[few] - x))

    peer_db, peer_rate = gain_db(peer["answer"]), _PEER_PERIODS / peer["seconds"] / 1e6
    for name, given in (("trained", known), ("blind", None)):
        work = partial(kerr.xpm_canceller(LINK, given).process, y)
        own_db = gain_db(work())
        check_agreement(peer_db > 0.5 and abs(own_db - peer_db) < 0.1, f"XPM canceller, {name}")
        rate = _PERIODS / median_seconds(work, 5) / 1e6
        note = f"gains {own_db:.2f} dB; the peer {peer_db:.2f}"
        yield Comparison(f"XPM canceller, 64-QAM, {name}", "Msym/s", rate, "NumPy", peer_rate, note)
