# SPDX-License-Identifier: GPL-3.0-or-later
"""The sweep, as a function."""

import itertools
import warnings
from collections.abc import Iterable, Mapping
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any

from .. import _checks, _loading
from .._figure_size import checked_size
from .._files.storage import PathLike
from .._model.link import Link, already_warned, checked_link
from .._model.user_elements import with_code_as_it_is_now
from .._progress import progress_bar
from .._receivers import user_code
from .._scoring.curves import POWER, checked_threshold, diagnose_best
from .._scoring.fec import checked_fec
from .._scoring.row import checked_floor
from .._scoring.varied import SEED
from . import diagnostics, sampling, schedule
from .folder import Folder, plan_to_resume
from .plan import Plan, checked_vary
from .results import NO_NGMI, SweepResults
from .settings import Settings
from .workers import DaskWorkers, LocalWorkers

PAPER_POWERS_DBM = tuple(range(-10, 21))


def sweep(
    link: Link | None = None,
    powers_dbm: float | Iterable[float] | None = None,
    *,
    vary: Mapping[str, Any] | None = None,
    receivers: user_code.Receivers | None = None,
    channel: str | None = None,
    symbols: int = Settings.symbols,
    errors: int = Settings.errors,
    seed: int = Settings.seed,
    eta_scale: float | str = Settings.eta_scale,
    training_symbols: int = Settings.training_symbols,
    accuracy_db: float | None = None,
    steps: int | None = None,
    bandwidth_hz: float | None = None,
    method: str = Settings.method,
    precision: float = Settings.precision,
    information_rates: bool = Settings.information_rates,
    fec: PathLike | None = None,
    floor: float | None = None,
    threshold: float | None = None,
    size: float | tuple[float, float] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    out: PathLike | None = None,
    resume: bool = False,
    overwrite: bool = False,
    progress: bool = False,
) -> SweepResults:
    """Measures each receiver's SER, BER, SNR and GMI against launch power, or any link parameter.

    Args:
        link: The link. None is the paper's.
        powers_dbm: Launch powers per channel, in dBm. None is -10 to 20, or with `vary` the link's
            own.
        vary: Numeric fields of the link and their values, in `Link`'s units, as in {"spans": [5,
            10]}; an element's "NAME.KEY"; "constellation", with names or files; or "seed". Every
            combination is swept.
        receivers: Names, as a list or with commas. Among them may be your own `function(samples,
            link, sps)`, or "FILE.py:function"; and as a compensator, `(function, "coherent")` or
            "FILE.py:function+coherent". "+xpm" after edc, a dbp or coherent cancels XPM. None is
            the paper's six, or edc or coherent on a link that they do not fit. A default is the
            same for all the varied links.
        channel: "memoryless", "split-step" or "coupled". None is memoryless, unless a link or a
            receiver needs split-step; it is coupled if sps cannot hold the band, and that is within
            0.2 dB of split-step at every point.
        symbols: The most symbols at one point, over all polarisations.
        errors: A point ends once every receiver has this many symbol errors; 0 never ends early.
        seed: An integer, for the symbols, the ASE, the phase noise and the PMD.
        eta_scale: Factor on the `link.eta` that receivers assume; "best" chooses it at each power.
        training_symbols: Number of known symbols on which to train, and to estimate eta, gains and
            filters. They are not scored.
        accuracy_db: Split-step: the largest error of the field, in dB, as `fiber` takes it.
        steps: Split-step and coupled: a fixed number of steps per span.
        bandwidth_hz: Split-step: the full width of the receiver's filter, in Hz.
        method: "count", or "importance" for importance sampling, which reaches far lower error
            rates for the receivers without memory.
        precision: With importance sampling, a point ends once its 95 % interval is within this
            fraction of its rate, or at `symbols` draws.
        information_rates: Whether to measure MI, GMI and NGMI. Leaving them out is quicker.
        fec: An LDPC code: "dvb-s2:3/4", "dvb-s2-short:8/9" or the like, or an alist file. Receivers
            with soft output are scored after it too, and a point ends early only once each of them
            also has 20 failed code words.
        floor: The lowest error rate in the saved figures, a ratio.
        threshold: A ratio to mark in them: a BER, or from 0.5 up an NGMI.
        size: Their width in inches, or their width and height.
        jobs: Number of local threads. None is the usable cores.
        scheduler: The address of a Dask cluster to run on.
        out: A folder for the results. With None, no files are written.
        resume: Continues the unfinished sweep in that folder.
        overwrite: Replaces the results in it.
        progress: Shows a progress bar.
    """
    link, varied = checked_link(Link() if link is None else link), checked_vary(vary)
    if POWER in varied and powers_dbm is not None:
        raise ValueError("vary: holds power_dbm, and the powers are given too; give one of them")
    if SEED in varied and seed != Settings.seed:
        raise ValueError("vary: holds seed, and a seed is given too; give one of them")
    if powers_dbm is None:
        powers_dbm = varied.pop(POWER, link.power_dbm if varied else PAPER_POWERS_DBM)
    powers = list(powers_dbm) if isinstance(powers_dbm, Iterable) else [powers_dbm]
    if "osnr_db" in varied or (varied and link.osnr_db is not None):
        # What OSNR a link can have depends on its power, so it takes one that is swept.
        with already_warned():
            link = link.replace(power_dbm=next(iter(powers), link.power_dbm))
    names, codes = user_code.gathered(receivers)  # once, so that every link has the same code
    plan = Plan.of(
        with_code_as_it_is_now(link),
        varied,
        powers_dbm=powers,
        receivers=names,
        user_code=codes,
        channel=channel,
        symbols=symbols,
        errors=errors,
        seed=seed,
        eta_scale=eta_scale,
        training_symbols=training_symbols,
        accuracy_db=accuracy_db,
        steps=steps,
        bandwidth_hz=bandwidth_hz,
        method=method,
        precision=precision,
        information_rates=information_rates,
        fec=checked_fec(fec),
    )
    floor, inches = checked_floor(floor), checked_size(size)
    level = None if threshold is None else checked_threshold(threshold)
    is_of_ngmi = level is not None and level.column == "ngmi"
    if is_of_ngmi and not information_rates:
        raise ValueError(f"threshold: {NO_NGMI}")
    jobs = None if jobs is None else _checks.integer("jobs", jobs, 1, 1024)
    if resume and (overwrite or out is None):
        raise ValueError("resume: needs `out`, and cannot go with overwrite")
    if resume and out is not None:
        plan = plan_to_resume(Path(out), plan)
    plan.check_runnable()

    with ExitStack() as stack:
        # check_runnable has given each warning once; every point would repeat them.
        stack.enter_context(warnings.catch_warnings())
        warnings.simplefilter("ignore", UserWarning)
        workers = DaskWorkers(scheduler) if scheduler else LocalWorkers(jobs)
        stack.enter_context(closing(workers))
        folder = None if out is None else Folder(Path(out), plan, level)
        results = SweepResults(plan)
        if folder:
            stack.enter_context(folder.claimed())
            results = folder.begin(resume, overwrite)
            # A user's function could be importing Matplotlib at the same time.
            if not (codes or link.transmitter or link.front_end):
                stack.enter_context(_loading.meanwhile("._plots.sweep_figure"))
        work = itertools.chain(
            sampling.advance(plan, results._estimates, workers),
            schedule.advance(plan, results._points, workers),
        )
        unit = "points" if varied else "powers"
        layout = "{percentage:3.0f}%|{bar}| {n:.1f}/{total} " + unit + " [{elapsed}]"
        with progress_bar(total=len(plan.places), disable=not progress, bar_format=layout) as bar:
            try:
                for _ in work:
                    bar.n = results._places_done
                    bar.update(0)
                    if folder:
                        folder.save_if_due(results)
            finally:
                if folder:
                    folder.save(results)
        if folder:
            folder.draw(results, floor, inches)
    drawn = ["ser", "ber", *["snr_db"] * results._is_about_snr, "mi"]
    rows = results.rows
    for diagnostic in (
        *[f"threshold: {NO_NGMI}"] * (is_of_ngmi and all(row.ngmi is None for row in rows)),
        *(folder.diagnostics if folder else ()),
        *diagnostics.losses(results),
        *diagnostics.undecoded(results),
        *diagnostics.excesses(results),
        *diagnostics.flattered_snrs(results),
        *sampling.diagnostics(results),
        *diagnose_best(rows, plan.vary, drawn, plan.axis()),
    ):
        warnings.warn(diagnostic, stacklevel=2)
    return results
