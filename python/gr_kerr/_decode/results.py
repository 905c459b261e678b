# SPDX-License-Identifier: GPL-3.0-or-later
"""What decoding gives, and its files."""

import dataclasses
import json
import re
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from .._files.storage import PathLike, read_json, write_csv, write_text
from .._impairments import figures
from .._impairments.excerpt import Excerpt
from .._model.link import Link, link_to_json, signal_of
from .._receivers import table, user_code
from .._receivers.tracking import Report
from .._scoring.fec import Fec
from .._scoring.row import Row, columns_of, shown
from .._scoring.tally import Stretch
from .._text_table import aligned
from .slope import SlopeSign

FORMAT, FORMAT_VERSION = "gr-kerr decode", 4
# A new column goes last, so that a reader of an older format finds each in its place.
_COLUMNS = (
    *(*Row._fields[:9], "decided", "snr_db", "mi", "gmi", *Row._fields[16:21]),
    *("ber_ci_low", "ber_ci_high", *Row._fields[21:]),
)


@dataclasses.dataclass
class Outcome:
    """One receiver's."""

    row: Row
    decided: int
    lost_stretches: list[Stretch]
    report: Report | None = None
    alignment: list[dict[str, Any]] | None = None  # of points at one sample a symbol
    decisions: np.ndarray | None = None
    points: np.ndarray | None = None


@dataclasses.dataclass(frozen=True)
class DecodeResults:
    """What `decode` returns: `rows`, `table()`, `decisions`, `points`, `estimates`, `impairments`
    and `plot()`.

    Attributes:
        link: The link that was assumed, with whatever `auto` estimated.
        warnings: The text of each warning that was given.
        auto_flags: What `auto` estimated, as the command's flags; otherwise None.
        failures: By receiver, why it failed. Such a one has no row, decisions or points.
    """

    link: Link
    warnings: list[str]
    _name: str
    _outcomes: dict[str, Outcome]
    _synchronizer: dict[str, Any] | None
    _is_conjugated: bool
    auto_flags: str | None = None
    _is_simulated: bool = False  # otherwise the link's amplifiers say nothing of the capture
    _slope_sign: SlopeSign | None = None
    failures: dict[str, str] = dataclasses.field(default_factory=dict)
    _excerpt: Excerpt | None = None
    _fec: Fec | None = None

    def __post_init__(self) -> None:
        for outcome in () if self._is_simulated else self._outcomes.values():
            outcome.row = outcome.row._replace(osnr_db=self.link.osnr_db)

    def table(self) -> dict[str, list[Any]]:
        """The rows by column, with NaN for an empty number, as `pandas.DataFrame` takes them.

        The columns and units are a row's, and `decided` counts the unscored symbols too.
        """
        decided = [outcome.decided for outcome in self._outcomes.values()]
        columns = {**columns_of(self.rows), "decided": decided}
        return {name: columns[name] for name in shown(columns, self._fec)}

    @property
    def rows(self) -> list[Row]:
        """A row for each receiver, as a sweep's. Its rates are None if nothing was scored."""
        return [outcome.row for outcome in self._outcomes.values()]

    @property
    def decisions(self) -> dict[str, np.ndarray]:
        """By receiver: uint8 indices into `link.points`, of shape (symbols,), X and Y in turn."""
        return {n: o.decisions for n, o in self._outcomes.items() if o.decisions is not None}

    @property
    def points(self) -> dict[str, np.ndarray]:
        """By receiver, the points on which it decided, if it decides on a single one.

        They are complex64 on the scale of `link.points`, of shape (symbols,), X and Y in turn.
        """
        return {n: o.points for n, o in self._outcomes.items() if o.points is not None}

    @property
    def estimates(self) -> dict[str, Any] | None:
        """The last estimates of the first adaptive receiver, or None if none ran.

        Keys:
            locked: Whether it was locked at the end.
            locks, cycle_slips: Counts, over the whole capture.
            frequency_offset_hz: The carrier frequency offset, in Hz.
            drift_ppm: The clock offset, in ppm, or None. It is positive if a symbol takes more
                samples than it should.
            inverted: Whether the spectrum is inverted, as by swapped I and Q.
            one_inverted: Whether just one of the two polarisations is.
            swapped: Whether X and Y are swapped; None if that is unknown.
            estimated_snr_db: The SNR that the equaliser itself estimates, in dB, over all locks.
            unlocked_periods: Symbol periods that held a signal, but in which it had no lock.
            labelling: That found for sent bits or a PRBS, in words; only with those.
            dispersion_ps_nm: The accumulated CD, in ps/nm; only if the receiver estimated it.
        """
        return next((o.report.estimates for o in self._outcomes.values() if o.report), None)

    @cached_property
    def impairments(self) -> dict[str, Any] | None:
        """What is wrong with the signal, or None if no adaptive receiver ran.

        It is measured when first asked for, on up to 65,536 symbol periods of one lock. A figure
        that cannot be measured is None. In the names below, `tx_x` is the transmitter's X
        polarisation; `tx_y`, and the receiver's `rx_x` and `rx_y`, have the same three.

        Keys:
            tx_x_iq_gain_db: Q's gain over I's, in dB.
            tx_x_quadrature_error_deg: The angle from I's axis to Q's, less 90, in degrees.
            tx_x_iq_skew_s: By how much Q is later than I, in seconds.
            xy_skew_s, xy_skew_end: By how much Y is later than X, in seconds; and "transmitter",
                "receiver", or None if the end does not show.
            dgd_s: The differential group delay, with any X-Y skew, in seconds.
            pdl_db: The polarisation-dependent loss, in dB.
            rotation_rad_s: The polarisation's rate of rotation on the Poincare sphere, in rad/s.
            linewidth_hz: The sum of both lasers' Lorentzian linewidths, in Hz.
            clipped_percent: The share of the values of I and Q that lie at a rail, in %.
            margins: By name, half of the figure's 95 % interval.
            unmeasured: By name, why the figure is None.
            unsigned: By name, the size of a figure whose sign a blind lock cannot tell.
            periods: The symbol periods that were fitted.
        """
        return figures.of(self._excerpt) if self._excerpt else None

    @property
    def slope_sign(self) -> dict[str, str] | None:
        """How the dispersion slope was undone, or None if no receiver had one to undo.

        Keys:
            field: "real", or "mirrored" in time, as the fields of gr-kerr's own blocks are.
            basis: "known symbols"; "unsure", if they do not clearly tell; "assumed", if there are
                none; or "metadata", for a file of `gr_kerr record`.
        """
        return self._slope_sign._asdict() if self._slope_sign else None

    @property
    def _alignment(self) -> list[dict[str, Any]] | None:
        return next((o.alignment for o in self._outcomes.values() if o.alignment), None)

    def plot(self, path: PathLike | None = None, receiver: str | None = None) -> Any:
        """Returns the Matplotlib figure of a receiver's report.

        An adaptive receiver's is a whole page. Any other's is its constellation diagram.

        Args:
            path: A .png, .pdf or .svg file in which to save it.
            receiver: Its name. None is the first, with adaptive receivers before the others.
        """
        from .._plots import capture_figure  # Matplotlib is slow to import

        drawable = [n for n, o in self._outcomes.items() if o.report] + [*self.points]
        name = table.named(receiver).name if receiver else next(iter(drawable), None)
        if name not in drawable:
            raise ValueError(
                f"receiver: only one that decides on points can be drawn, and of those this result "
                f"has {', '.join(dict.fromkeys(drawable)) or 'none'}"
            )
        assert name
        outcome = self._outcomes[name]
        report = outcome.report
        heading = capture_figure.title(self._name, outcome.row, report and report.estimates)
        if report and report.trace:
            lost = outcome.lost_stretches
            return capture_figure.draw(report.trace, heading, lost, self.impairments, path)
        return capture_figure.draw_points(signal_of(self.link), self.points[name], heading, path)

    def __repr__(self) -> str:
        return f"DecodeResults of {self._name}\n{self._table()}"

    def _table(self) -> str:
        width = max(9, *map(len, [*self._outcomes, *self.failures]))
        has_lost = any(row.lost for row in self.rows)
        lines = [
            f"{'receiver':<{width}}{'decided':>12}{'scored':>12}{'errors':>12}"
            + f"{'lost':>10}" * has_lost
            + f"{'SER':>10}{'BER':>10}{'SNR, dB':>10}{'EVM, %':>9}"
            + f"{'SER, 95 %':>21}{'SNR +-':>8}"
        ]
        for name, outcome in self._outcomes.items():
            row = outcome.row
            rates = (f"{rate:.2e}" if row.symbols else "-" for rate in (row.ser, row.ber))
            snr = "-" if row.snr_db is None else f"{row.snr_db:.2f}"
            evm = "-" if row.evm_percent is None else f"{row.evm_percent:.2f}"
            interval = f"{row.ci_low:.1e} to {row.ci_high:.1e}" if row.symbols else "-"
            margin = "-" if row.snr_margin_db is None else f"{row.snr_margin_db:.2f}"
            lines.append(
                f"{name:<{width}}{outcome.decided:>12}{row.symbols:>12}{row.errors:>12}"
                + f"{row.lost:>10}" * has_lost
                + "".join(f"{cell:>10}" for cell in (*rates, snr))
                + f"{evm:>9}{interval:>21}{margin:>8}"
            )
        lines += [f"{name:<{width}}{'failed':>12}" for name in self.failures]
        if self._fec:
            headings = ["receiver", "code words", "failed", "post-FEC BER", "95 %", "net Gb/s"]
            cells = [headings, *map(_fec_cells, self.rows)]
            lines += [f"After {self._fec.name}:", *aligned(cells, "   ", None, ["receiver"])]
        return "\n".join(lines)


def _fec_cells(row: Row) -> list[str]:
    if not row.code_words:
        return [row.receiver, "-" if row.code_words is None else "0", *"----"]
    return [
        *map(str, (row.receiver, row.code_words, row.code_word_errors)),
        f"{row.post_fec_ber:.2e}",
        f"{row.post_fec_ber_ci_low:.1e} to {row.post_fec_ber_ci_high:.1e}",
        "-" if row.net_gbps is None else f"{row.net_gbps:#.5g}",
    ]


def file_name(receiver: str, suffix: str = ".u8") -> str:
    return table.file_stem(receiver) + suffix


def pictures(receivers: list[str]) -> dict[str, str]:
    """The files of the adaptive receivers' reports. The first is always coherent.png."""
    return {
        n: file_name(n if k else "coherent", ".png")
        for k, n in enumerate(sorted(receivers, key=lambda n: n != "coherent"))
    }


def remove_stale(folder: Path, kept: set[str]) -> None:
    plain = "|".join(re.escape(name) for name in table.TABLE)
    joined = r"(edc|dbp-full|dbp-[\d.]+|coherent)(\+coherent(\+xpm)?|\+xpm)"
    ours = rf"({plain}|dbp-[\d.]+|{joined})\.u8|(ser|rates|snr|coherent|{joined})\.png"
    users = []  # no pattern tells these from other files, but the earlier results name them
    with suppress(OSError, ValueError, KeyError, TypeError):
        names = [row["receiver"] for row in read_json(folder / "ser.json")["results"]]
        users = [
            file_name(n, e) for n in filter(user_code.is_users, names) for e in (".u8", ".png")
        ]
    for path in folder.iterdir():
        if (re.fullmatch(ours, path.name) or path.name in users) and path.name not in kept:
            path.unlink()


def save(results: DecodeResults, folder: Path) -> None:
    outcomes, columns = results._outcomes.values(), shown(_COLUMNS, results._fec)
    rows = [{c: {**o.row._asdict(), "decided": o.decided}[c] for c in columns} for o in outcomes]
    document = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "recording": results._name,
        "link": link_to_json(results.link),
        "conjugate": results._is_conjugated,
        "slope_sign": results.slope_sign,
        "synchronizer": results._synchronizer,
        "coherent": results.estimates,
        "impairments": results.impairments,
        **({"alignment": results._alignment} if results._alignment else {}),
        **({} if results.auto_flags is None else {"auto_flags": results.auto_flags}),
        **({"fec": results._fec.to_json()} if results._fec else {}),
        "warnings": results.warnings,
        "failures": results.failures,
        "results": [
            {**row, "lost_stretches": outcome.lost_stretches}
            for row, outcome in zip(rows, outcomes, strict=True)
        ],
    }
    write_text(folder / "ser.json", json.dumps(document, indent=1) + "\n")
    write_csv(folder / "ser.csv", columns, rows)
    for name, file in pictures([n for n, o in results._outcomes.items() if o.report]).items():
        results.plot(folder / file, name)
