# SPDX-License-Identifier: GPL-3.0-or-later
"""A sweep's counts, the rates that follow from them, and their files."""

import dataclasses
import json
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from .. import _checks
from .._build import VERSION
from .._files.storage import PathLike, blaming, check_format, read_json, write_csv, write_text
from .._model.link import Link, signal_of
from .._rare.estimate import Sums
from .._receivers import table
from .._receivers.entry import View
from .._scoring import curves
from .._scoring.blocks import Blocks
from .._scoring.code_words import ENOUGH_WORD_ERRORS, WordTally
from .._scoring.fec import Fec
from .._scoring.row import IMPORTANCE, Row, after_fec, columns_of, completed, counted_row, shown
from .._scoring.tally import ErrorBars, Tally
from .._scoring.varied import CATEGORIES, Vary, as_dict, with_values
from . import summary
from .plan import Place, Plan
from .settings import Settings

FORMAT, FORMAT_VERSION = "gr-kerr sweep", 4
NO_NGMI = "is an NGMI, which needs information rates and a receiver with soft output"
# A new column goes last, so that a reader of an older format finds each in its place.
_COLUMNS = (*Row._fields[:12], *Row._fields[13:16], "snr_db", *Row._fields[16:])
_TALLY_SUMS = (
    "log_symbol_posteriors",
    "log_bit_posteriors",
    "moments",
    "unscored",
    "lost_stretches",
)
_WEIGHT_SUMS = Sums._fields[3:]


class Point(NamedTuple):
    """One power's counts so far, in the order of the settings' counted receivers."""

    symbols: int
    tallies: tuple[Tally, ...]
    eta_scales: tuple[float, ...]
    filters_hz: tuple[float | None, ...]  # of back-propagation

    def goals(self, settings: Settings) -> list[tuple[int, int]]:
        """Of each kind of error: the fewest that a receiver has, and how many would be enough."""
        goals = [(min(tally.errors for tally in self.tallies), settings.errors)]
        if failed := [tally.words.word_errors for tally in self.tallies if tally.words]:
            goals.append((min(failed), ENOUGH_WORD_ERRORS))
        return goals if settings.errors else []

    def is_final(self, settings: Settings) -> bool:
        return self.share_done(settings) == 1

    def share_done(self, settings: Settings) -> float:
        by_errors = min((fewest / wanted for fewest, wanted in self.goals(settings)), default=0)
        return min(1.0, max(by_errors, self.symbols / settings.symbols))


class Estimate(NamedTuple):
    """One sampled receiver's sums so far, at one power."""

    sums: Sums
    eta_scale: float

    def is_final(self, settings: Settings) -> bool:
        return self.sums.is_within(settings.precision) or self.sums.draws >= settings.symbols

    def share_done(self, settings: Settings) -> float:
        if self.is_final(settings):
            return 1.0
        return max(self.sums.share_done(settings.precision), self.sums.draws / settings.symbols)


Estimates = dict[tuple[Place, str], Estimate]  # by place and receiver


@dataclasses.dataclass(frozen=True, repr=False)
class SweepResults:
    """What `sweep` returns and `SweepResults.load` reads.

    It has `rows`, `table`, `link`, `vary`, `complete`, `plot` and `crossings`.
    """

    _plan: Plan
    _points: dict[Place, Point] = dataclasses.field(default_factory=dict)
    _estimates: Estimates = dataclasses.field(default_factory=dict)
    _name: str = dataclasses.field(default="", compare=False)  # of the file that it came from

    @property
    def link(self) -> Link:
        """The link that was swept. Each varied field has its first value."""
        return self._plan.cases[0].link

    @property
    def vary(self) -> Vary:
        """The values of each varied field, by name, in `Link`'s units."""
        return dict(self._plan.vary)

    @property
    def complete(self) -> bool:
        """Whether every point has finished."""
        finished = sum(part.is_final(settings) for settings, part in self._parts)
        return finished == sum(len(c.powers_dbm) * _parts_a_power(c) for c in self._plan.cases)

    @property
    def rows(self) -> list[Row]:
        """A row for each point and receiver. Its class describes the columns and their units."""
        return [row for row, _ in self._rows_and_sums()]

    def table(self) -> dict[str, list[Any]]:
        """The columns of ser.csv, as lists for `pandas.DataFrame`. An empty cell is NaN."""
        rows = self.rows
        columns = columns_of(rows)
        columns |= {name: [getattr(row, name) for row in rows] for name in self.vary}
        return {name: columns[name] for name in self._columns}

    def crossings(
        self, threshold: float, *, kind: str | None = None, x: str | None = None
    ) -> list[curves.Crossing]:
        """Where each receiver's BER, or its NGMI, crosses a threshold.

        Args:
            threshold: A ratio: a BER, or from 0.5 up an NGMI.
            kind: "ber" or "ngmi", to say which it is.
            x: The field along which to look, as in `plot`.
        """
        level, field = curves.checked_threshold(threshold, kind), self._plan.axis(x)
        if field in CATEGORIES:
            raise ValueError(f"x: nothing lies between two values of {field}, so nothing crosses")
        found = curves.curves_of(self.rows, self.vary, level.column, field)
        if not found and level.column == "ngmi":
            raise ValueError(f"threshold: {NO_NGMI}")
        return [
            crossing
            for curve in found
            for crossing in curves.Crossings(curve, field, level, self._plan.bits_of)
        ]

    def plot(
        self,
        path: PathLike | None = None,
        kind: str | None = None,
        floor: float | None = None,
        threshold: float | None = None,
        *,
        x: str | None = None,
        size: float | tuple[float, float] | None = None,
        others: "SweepResults | Iterable[SweepResults]" = (),
        labels: Sequence[str] | None = None,
    ) -> Any:
        """Returns a Matplotlib figure.

        Args:
            path: A .png, .pdf or .svg file in which to save it.
            kind: "ser", "ber", "q", "snr", "evm", "rates" (MI and GMI) or "ngmi"; with `fec`,
                "post-fec" or "net"; or "cost", for each receiver's gain over edc against its
                multiplications. None is "ser", or with a threshold its measure.
            floor: The lowest error rate to draw, a ratio. None goes as far as they do, or to 1e-15.
            threshold: A ratio to mark: a BER, or an NGMI if it is 0.5 or more or the kind is
                "ngmi".
            x: The x axis: "power", or a varied field. None is the first field with several
                numbers, or else the power, or else the constellation or the seed.
            size: The width in inches, or the width and the height. A column of a paper is 3.5.
            others: More sweeps to draw in the same axes.
            labels: The legend's name for each sweep, this one first. None says what differs.
        """
        from .._plots import sweep_figure  # Matplotlib is slow to import

        sweeps = [self, *(others if isinstance(others, Iterable) else [others])]
        if not all(isinstance(each, SweepResults) for each in sweeps):
            raise ValueError("others: must be results of sweeps; SweepResults.load reads a folder")
        subjects = [sweep_figure.Subject(each._plan, each.rows, each._name) for each in sweeps]
        return sweep_figure.draw(subjects, kind, path, floor, threshold, x, size, labels)

    def __repr__(self) -> str:
        lines = [f"SweepResults of {self.link!r}{'' if self.complete else ', unfinished'}"]
        if rows := self.rows:
            lines.append(summary.tables(self._plan, rows, self._is_about_snr))
            lines += summary.findings(self._plan, rows, self._is_about_snr)
        return "\n".join(lines)

    @classmethod
    def load(cls, path: PathLike) -> "SweepResults":
        """Reads the ser.json at `path`, or the one in that folder."""
        path = Path(path, "ser.json") if Path(path).is_dir() else Path(path)
        document = read_json(path)
        check_format(path, document, FORMAT, FORMAT_VERSION)
        with blaming(path):
            name = path.absolute().parent.name if path.name == "ser.json" else path.stem
            results = cls(plan := Plan.from_json(document), _name=name)
            by_place: dict[Place, dict[str, dict[str, Any]]] = {}
            for row in document["results"]:
                case = plan.case_at({name: row[name] for name in plan.vary})
                by_place.setdefault(Place(case, row["power_dbm"]), {})[row["receiver"]] = row
            places = set(plan.places)
            for place, rows in by_place.items():
                settings = plan.cases[place.case]
                if place not in places or not rows.keys() <= {*settings.receivers}:
                    raise _mismatch(place.power_dbm)
                for name in rows.keys() & settings.sampled:
                    results._estimates[place, name] = _read_estimate(settings, rows[name])
                if rows.keys() & settings.counted:
                    results._points[place] = _read_point(settings, place.power_dbm, rows)
        return results

    @property
    def _columns(self) -> list[str]:
        return shown(dict.fromkeys((*self.vary, *_COLUMNS)), self._fec)

    @property
    def _fec(self) -> Fec | None:
        return self._plan.cases[0].fec

    @property
    def _is_about_snr(self) -> bool:
        """Whether it is of a coherent link, where the SNR says more than the rare errors do."""
        is_coherent = any(
            signal_of(case.link).pulse_reach
            or (case.link.polarizations > 1 and case.channel_model.disperses)
            or table.named(name).view != View.COMPENSATED
            for case in self._plan.cases
            for name in case.counted
        )
        tallies = (tally for point in self._points.values() for tally in point.tallies)
        return is_coherent and any(tally.snr_db is not None for tally in tallies)

    @property
    def _parts(self) -> list[tuple[Settings, Point | Estimate]]:
        cases = self._plan.cases
        return [
            *((cases[place.case], point) for place, point in self._points.items()),
            *((cases[place.case], estimate) for (place, _), estimate in self._estimates.items()),
        ]

    @property
    def _places_done(self) -> float:
        done = sum(part.share_done(case) / _parts_a_power(case) for case, part in self._parts)
        return min(done, len(self._plan.places))

    def _rows_and_sums(self) -> list[tuple[Row, dict[str, Any]]]:
        pairs = []
        for place in self._plan.places:
            settings, values = self._plan.cases[place.case], self._plan.values[place.case]
            counted = dict(self._counted_at(place)) if place in self._points else {}
            for name in settings.receivers:
                if name in counted:
                    row, sums = counted[name]
                elif estimate := self._estimates.get((place, name)):
                    sums = dict(zip(_WEIGHT_SUMS, estimate.sums[3:], strict=True))
                    row = _sampled_row(settings.link, place.power_dbm, name, estimate)
                else:
                    continue
                pairs.append((with_values(row, values), sums))
        return pairs

    def _counted_at(self, place: Place) -> Iterator[tuple[str, tuple[Row, dict[str, Any]]]]:
        _, tallies, scales, filters_hz = self._points[place]
        settings = self._plan.cases[place.case]
        for name, tally, scale, filter_hz in zip(
            settings.counted, tallies, scales, filters_hz, strict=True
        ):
            row = counted_row(settings.link, place.power_dbm, name, tally)
            cost = settings.multiplications(name, place.power_dbm, filter_hz)
            row = row._replace(eta_scale=scale, multiplications_per_symbol=cost)
            share = table.named(name).recovery.payload_share
            row = after_fec(row, settings.link, settings.fec, tally.words, share)
            sums = {field: getattr(tally, field) for field in _TALLY_SUMS}
            if tally.words:
                sums["word_sums"] = tally.words._asdict()
            if tally.blocks:
                sums |= {"gain_symbols": tally.gain_symbols, "blocks": tally.blocks.sums.tolist()}
            yield name, (row, {**sums, "filter_hz": filter_hz})


def _parts_a_power(settings: Settings) -> int:
    return bool(settings.counted) + len(settings.sampled)


def _sampled_row(link: Link, power: float, name: str, estimate: Estimate) -> Row:
    sums = estimate.sums
    ser, ber = sums.ser, sums.ber(link.bits_per_symbol)
    row = Row(
        power_dbm=power,
        receiver=name,
        symbols=sums.draws,
        errors=sums.errors,
        ser=ser.value,
        ci_low=ser.low,
        ci_high=ser.high,
        bit_errors=sums.bit_errors,
        ber=ber.value,
        mi=None,
        gmi=None,
        eta_scale=estimate.eta_scale,
        method=IMPORTANCE,
        ber_ci_low=ber.low,
        ber_ci_high=ber.high,
    )
    return completed(row, link)


def _mismatch(power: Any) -> ValueError:
    return ValueError(f"results: those at {power!r} dBm do not match the sweep's settings")


def _read_estimate(settings: Settings, row: dict[str, Any]) -> Estimate:
    draws = _checks.integer("symbols", row["symbols"], 0, settings.symbols)
    errors = _checks.integer("errors", row["errors"], 0, draws)
    bit_errors = _checks.integer("bit_errors", row["bit_errors"], errors, 8 * errors)
    weights = (_checks.real(name, row[name], 0, 1e6 * errors) for name in _WEIGHT_SUMS)
    eta_scale = _checks.real("eta_scale", row["eta_scale"], 0, 100)
    return Estimate(Sums(draws, errors, bit_errors, *weights), eta_scale)


def _read_point(settings: Settings, power: float, rows: dict[str, dict[str, Any]]) -> Point:
    if any(name not in rows for name in settings.counted):
        raise _mismatch(power)
    counted = [rows[name] for name in settings.counted]
    symbols = _checks.integer(
        "symbols", counted[0]["symbols"] + counted[0].get("unscored", 0), 1, settings.symbols
    )
    tallies = []
    for row in counted:
        unscored = _checks.integer("unscored", row.get("unscored", 0), 0, symbols - 1)
        _checks.integer("symbols", row["symbols"], symbols - unscored, symbols - unscored)
        _checks.integer("errors", row["errors"], 0, symbols - unscored)
        _checks.integer("bit_errors", row["bit_errors"], 0, 8 * symbols)
        a, b = (_checks.integer(name, row[name], -(2**99), 2**99) for name in _TALLY_SUMS[:2])
        counts = int(row["symbols"]), int(row["errors"]), int(row["bit_errors"])
        moments = _read_moments(settings.link, row.get("moments"))
        lost = _checks.integer("lost", row.get("lost", 0), 0, row["errors"])
        stretches = tuple((int(start), int(stop)) for start, stop in row.get("lost_stretches", ()))
        is_soft = row["mi"] is not None and lost < row["symbols"]
        tally = Tally(*counts, a, b, is_soft, moments, unscored, lost, stretches)
        if settings.fec and row["code_words"] is not None:
            words = WordTally.from_json(row["word_sums"], settings.fec.information_bits)
            tally = tally._replace(words=words)
        tallies.append(_with_scatter(settings.link, tally, row))
    scales = tuple(_checks.real("eta_scale", row["eta_scale"], 0, 100) for row in counted)
    filters_hz = tuple(
        None if hz is None else _checks.real("filter_hz", hz, 1e-3, 1e18)
        for hz in (row.get("filter_hz") for row in counted)
    )
    return Point(symbols, tuple(tallies), scales, filters_hz)


def _with_scatter(link: Link, tally: Tally, row: dict[str, Any]) -> Tally:
    """Only an unfinished point has blocks, and only from format 4 on."""
    if "blocks" in row:
        return tally._replace(
            gain_symbols=_checks.integer("gain_symbols", row["gain_symbols"], 0, 2**24),
            blocks=Blocks.from_json(row["blocks"], link.polarizations, tally.symbols),
        )
    stored = (
        None
        if name in ErrorBars._field_defaults and row.get(name) is None
        else _checks.real(name, row[name], 0, 1 if "ci_" in name else 1e300)
        for name in ErrorBars._fields
    )
    return tally._replace(error_bars=ErrorBars._make(stored))


def _read_moments(link: Link, stored: Any) -> tuple[float, ...] | None:
    """The sums behind the SNR. Format 1 stored none."""
    if stored is None:
        return None
    if len(moments := _checks.vector("moments", stored, float)) != 5 * link.polarizations:
        raise ValueError("moments: must be 5 numbers for each polarisation")
    return tuple(moments.tolist())


def save(results: SweepResults, folder: Path) -> None:
    """ser.json goes first: it is the one that a resumed sweep reads."""

    def stored(row: Row) -> dict[str, Any]:
        columns = as_dict(row)
        return {name: columns[name] for name in shown(columns, results._fec)}

    pairs = results._rows_and_sums()
    document = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "written_by": f"gr-kerr {VERSION}",
        **results._plan.to_json(),
        "complete": results.complete,
        "results": [{**stored(row), **sums} for row, sums in pairs],
    }
    write_text(folder / "ser.json", json.dumps(document, indent=1) + "\n")
    rows = ({**stored(row), "power_dbm": f"{row.power_dbm:.12g}"} for row, _ in pairs)
    write_csv(folder / "ser.csv", results._columns, rows)
