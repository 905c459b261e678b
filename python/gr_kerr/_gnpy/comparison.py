# SPDX-License-Identifier: GPL-3.0-or-later
"""An imported link against GNPy's own figures, and why they may differ."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._model.band_budget import band_budget
from .._model.link import Link
from .conversion import fibers_of
from .process import Trace

OSNR_LIMIT_DB, GSNR_LIMIT_DB = 0.1, 0.2
# In GNPy a share n of nonlinear noise grows by a further 3 n / 2. At this n that is 0.1 dB.
_COMPOUNDING_SHARE = 0.016


class Differences(NamedTuple):
    """The link's less GNPy's, for each channel."""

    osnr_db: np.ndarray
    gsnr_db: np.ndarray

    @property
    def worst_db(self) -> tuple[float, ...]:
        return tuple(float(each[abs(each).argmax()]) for each in self)


def differences(link: Link, trace: Trace) -> Differences:
    band = band_budget(link)
    pairs = (band.osnr_db, trace["osnr_db"]), (band.gsnr_db, trace["gsnr_db"])
    # Both are infinite where there is no noise.
    return Differences(*(np.minimum(a, 100) - np.minimum(b, 100) for a, b in pairs))


def _named(uids: list[str]) -> str:
    return ", ".join(uids[:3]) + f" and {len(uids) - 3} more" * (len(uids) > 3)


def doubts(link: Link, trace: Trace, found: Differences) -> Iterator[str]:
    yield from trace["doubts"]
    if lumped := [fiber["uid"] for fiber in fibers_of(trace) if fiber["lumped_db"]]:
        yield (
            f"{_named(lumped)}: the lumped losses are put at the fibre's end, as in GNPy's closed "
            "form, which overstates the nonlinear noise"
        )
    osnr_db, gsnr_db = map(abs, found.worst_db)
    if osnr_db > OSNR_LIMIT_DB or gsnr_db > GSNR_LIMIT_DB:
        yield "; ".join(
            [
                f"the link is not within {OSNR_LIMIT_DB} dB of GNPy's OSNR and {GSNR_LIMIT_DB} dB "
                "of its GSNR",
                *_causes(link, trace),
            ]
        )


def _causes(link: Link, trace: Trace) -> Iterator[str]:
    fibers = fibers_of(trace)
    if pumped := [fiber["uid"] for fiber in fibers if fiber["pumps"]]:
        yield f"the Raman pumps of {_named(pumped)} become one undepleted pump"
        if trace["nli_method"] == "gn_model_analytic":
            yield "GNPy's closed form leaves their gain out of the nonlinear noise"
    if trace["nli_method"] != "gn_model_analytic":
        yield f"GNPy used {trace['nli_method']}, and gn_snr_db is a closed form"
    elif short := [f["uid"] for f in fibers if f["km"] * np.mean(f["loss_db_km"]) < 7]:
        yield (
            "GNPy's closed form understates the nonlinear noise of a fibre that loses under 7 dB: "
            + _named(short)
        )
    if uneven := [fiber["uid"] for fiber in fibers if np.ptp(fiber["loss_db_km"]) > 0.01]:
        yield f"the nonlinear noise of {_named(uneven)} is that of the mean loss over the band"
    noises = band_budget(link).noises
    if (share := max(noises["SPM"] + noises["XPM"])) > _COMPOUNDING_SHARE:
        yield f"the nonlinear noise is {share:.0%} of the signal, and in GNPy it makes yet more"
