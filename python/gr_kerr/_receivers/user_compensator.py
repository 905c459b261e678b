# SPDX-License-Identifier: GPL-3.0-or-later
"""FILE.py:function+coherent: a user's function in place of the compensator, and then the adaptive
recovery."""

import functools
import warnings

import numpy as np

from .. import _native
from .._coherent import chain
from .._coherent.acquisition import Settings
from .._coherent.front import Front
from .._design import rates, transceiver, transmit, user_samples
from .._design.wiring import Wiring, run_whole
from .._model.link import Link, at_sps, grid_of, line_of, signal_of
from .._model.user_link import link_for_user
from .adaptive import Adaptive, OnBatch, batch_margin, to_points
from .entry import Opener, Receiver, Tuning
from .user import are_decisions, fault_as_symbols
from .user_code import Code

_STRETCH_PERIODS = 2**15  # of a capture
_TRIAL_PERIODS = 1024
# Behind an offset the function's symbols are off their instants by the offset times the spread. At
# this many symbols, a sinc's interference is (pi x)^2 / 3 = -35 dB.
_MOST_DELAY_PERIODS = 0.01


def _samples(code: Code, link: Link, is_aligned: bool, given: np.ndarray) -> np.ndarray:
    """Its samples; or if it returns symbols, their pulses, which the matched filter turns back."""
    output, type_name = user_samples.called(code, link, given)
    periods, pols = len(given) // link.sps, link.polarizations
    if output.shape not in ((periods * pols,), (periods, pols)):
        if fault := user_samples.fault_as_samples(output, type_name, given):
            choice = ", and it may also return one value a symbol" * ("shape" in fault)
            raise user_samples.refusal(code, fault + choice, given)
        return output.reshape(given.shape).astype(np.complex64)
    if fault := fault_as_symbols(link, output, periods, type_name):
        raise user_samples.refusal(code, fault, given)
    if output.dtype.kind in "iu" or are_decisions(link, output):
        raise code.fault(
            "returned decisions, which leave coherent nothing to recover; return samples, or the "
            "symbols that it decides on"
        )
    if not is_aligned:
        raise code.fault(
            "returned one value a symbol, and the capture has no whole number of samples a symbol, "
            "so their instants are unknown; return samples"
        )
    points = output.ravel().astype(np.complex64)
    return run_whole(rates.shaping_filter(signal_of(link)), points)


class UserAdaptive(Adaptive):
    def __init__(self, code: Code) -> None:
        self.code = code

    def check_sweep(self, receiver: Receiver, link: Link, training: int, batch: int) -> None:
        super().check_sweep(receiver, link, training, batch)
        self._prepare(link_for_user(link, receiver.compensator.line))

    def _prepare(self, link: Link) -> None:
        """`link` is the user's. Where it matters, a trial shows what the function returns."""
        self.code.check()
        spread = line_of(link).dispersion.spread(link.symbol_rate)
        delay = abs(spread * link.frequency_offset_hz / link.symbol_rate)
        if delay > _MOST_DELAY_PERIODS:
            periods = _TRIAL_PERIODS + 2 * user_samples.margin_periods(link)
            trial = transmit.waveform(grid_of(link), 0, 0, periods)
            if user_samples.called(self.code, link, trial)[0].size < trial.size:
                warnings.warn(
                    f"frequency_offset_hz: with the dispersion it delays the signal by {delay:.2f} "
                    f"symbols, and {self.code.name} returns one value a symbol, so coherent cannot "
                    "recover the timing; return samples, unless it allows for the offset itself",
                    stacklevel=2,
                )

    def opener(self, receiver: Receiver, link: Link, tuning: Tuning) -> Opener:
        seen, line = at_sps(link, 2), receiver.compensator.line
        given, front = link_for_user(seen, line), Front(signal_of(seen))
        function = functools.partial(_samples, self.code, given, True)
        margin = batch_margin(seen, line)  # which is more than the function is promised
        return Opener(margin, lambda setup: OnBatch(setup, seen, line, front, margin, function))

    def capture_chain(
        self, receiver: Receiver, link: Link, settings: Settings, sps: float
    ) -> chain.Chain:
        """A capture of whole samples a symbol keeps their instants, as for any user's receiver."""
        given, is_aligned = link_for_user(link, receiver.compensator.line), sps == link.sps
        self._prepare(given)
        function = functools.partial(_samples, self.code, given, is_aligned)
        compensator = user_samples.kernel(given, function, _STRETCH_PERIODS)
        whole = to_points(link, settings, 2 if is_aligned else sps, Front(signal_of(given)))
        assert whole.before
        kernels = [whole.before, compensator]
        if is_aligned:
            kernels = [*transceiver.resampling(signal_of(link), link.sps, 2), *kernels[::-1]]
        wiring = Wiring([_native.port(1, link.polarizations)], has_fixed_rates=False)
        return whole._replace(before=wiring.pipeline([wiring.add_series(kernels, 0)]))
