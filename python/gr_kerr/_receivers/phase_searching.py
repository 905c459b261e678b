# SPDX-License-Identifier: GPL-3.0-or-later
"""mfs-pr: blind phase search, in which a symbol helps to choose its own phase.

That takes some of its own noise out, and its points can beat the AWGN limit. The decisions are the
paper's; the SNR is of each symbol turned by the phase that the rest of its window chooses.
"""

import numpy as np

from .. import _native
from .._design import receive
from .._model.link import Link
from .entry import Changed, Tuning
from .plain import Plain
from .reception import Decisions, Detector


class PhaseSearching(Plain):
    def middle_to_score(self, link: Link, tuning: Tuning) -> list[_native.map]:
        return [receive.held_out_phase_recovery(link)]

    def changed_in_format_4(self, link: Link) -> Changed:
        return Changed.SNR

    def decisions(
        self, tuning: Tuning, detector: Detector, values: np.ndarray, sent: np.ndarray
    ) -> Decisions:
        points, held_out = np.ascontiguousarray(values.T)
        return super().decisions(tuning, detector, points, sent)._replace(held_out=held_out)
