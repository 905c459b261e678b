# SPDX-License-Identifier: GPL-3.0-or-later
"""A sweep's counts, the rates that follow from them, and their files."""

import csv
import dataclasses
import io
import json
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from .. import _checks
from .._build import VERSION
from .._files.storage import PathLike, blaming, check_format, read_json, write_text
from .._model.link import Link
from .._rare.estimate import Sums
from .._scoring.row import IMPORTANCE, Row, counted_row
from .._scoring.tally import Tally
from .settings import Settings

FORMAT, FORMAT_VERSION = "gr-kerr sweep", 3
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

    def is_final(self, settings: Settings) -> bool:
        enough_errors = 0 < settings.errors <= min(tally.errors for tally in self.tallies)
        return enough_errors or self.symbols >= settings.symbols

    def share_done(self, settings: Settings) -> float:
        by_errors = min(tally.errors for tally in self.tallies) / (settings.errors or math.inf)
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


Estimates = dict[tuple[float, str], Estimate]  # by power and receiver


@dataclasses.dataclass(frozen=True)
class SweepResults:
    """What `sweep` returns and `SweepResults.load` reads: `rows`, `link`, `complete`, `plot`."""

    _settings: Settings
    _points: dict[float, Point] = dataclasses.field(default_factory=dict)
    _estimates: Estimates = dataclasses.field(default_factory=dict)

    @property
    def link(self) -> Link:
        return self._settings.link

    @property
    def complete(self) -> bool:
        finished = sum(part.is_final(self._settings) for part in self._parts)
        return finished == len(self._settings.powers_dbm) * self._parts_a_power

    @property
    def rows(self) -> list[Row]:
        return [row for row, _ in self._rows_and_sums()]

    def plot(
        self, path: PathLike | None = None, kind: str = "ser", floor: float | None = None
    ) -> Any:
        """Returns the Matplotlib figure of `ser`, `ber`, `rates` or `snr`. A path saves it.

        Error rates are drawn down to `floor`; by default, as far as they go, or to 1e-15.
        """
        from .._plots import sweep_figure  # Matplotlib is slow to import

        settings = self._settings
        subject = sweep_figure.Subject(self.link, settings.channel, settings.eta_scale)
        return sweep_figure.draw(subject, self.rows, kind, path, floor)

    @classmethod
    def load(cls, path: PathLike) -> "SweepResults":
        """Reads a ser.json, or the one in a folder."""
        path = Path(path, "ser.json") if Path(path).is_dir() else Path(path)
        document = read_json(path)
        check_format(path, document, FORMAT, FORMAT_VERSION)
        with blaming(path):
            settings = Settings.from_json(document)
            rows = {(row["power_dbm"], row["receiver"]): row for row in document["results"]}
            results = cls(settings)
            for power, name in rows:
                if power not in settings.powers_dbm or name not in settings.receivers:
                    raise _mismatch(power)
                if name in settings.sampled:
                    results._estimates[power, name] = _read_estimate(settings, rows[power, name])
                elif power not in results._points:
                    results._points[power] = _read_point(settings, power, rows)
        return results

    @property
    def _parts(self) -> list[Point | Estimate]:
        return [*self._points.values(), *self._estimates.values()]

    @property
    def _parts_a_power(self) -> int:
        return bool(self._settings.counted) + len(self._settings.sampled)

    @property
    def _powers_done(self) -> float:
        return sum(part.share_done(self._settings) for part in self._parts) / self._parts_a_power

    def _rows_and_sums(self) -> list[tuple[Row, dict[str, Any]]]:
        pairs = []
        for power in self._settings.powers_dbm:
            counted = dict(self._counted_at(power)) if power in self._points else {}
            for name in self._settings.receivers:
                if name in counted:
                    pairs.append(counted[name])
                elif estimate := self._estimates.get((power, name)):
                    sums = dict(zip(_WEIGHT_SUMS, estimate.sums[3:], strict=True))
                    pairs.append((_sampled_row(self.link, power, name, estimate), sums))
        return pairs

    def _counted_at(self, power: float) -> Iterator[tuple[str, tuple[Row, dict[str, Any]]]]:
        _, tallies, scales, filters_hz = self._points[power]
        for name, tally, scale, filter_hz in zip(
            self._settings.counted, tallies, scales, filters_hz, strict=True
        ):
            row = counted_row(self.link, power, name, tally)._replace(eta_scale=scale)
            sums = {field: getattr(tally, field) for field in _TALLY_SUMS}
            yield name, (row, {**sums, "filter_hz": filter_hz})


def losses(results: SweepResults) -> Iterator[str]:
    """A warning for each receiver and power that has lost symbols."""
    for power, point in sorted(results._points.items()):
        for name, tally in zip(results._settings.counted, point.tallies, strict=True):
            if tally.lost:
                yield f"{name} at {power:g} dBm {tally.loss_in_words()}"


def _sampled_row(link: Link, power: float, name: str, estimate: Estimate) -> Row:
    sums = estimate.sums
    ser, ber = sums.ser, sums.ber(link.bits_per_symbol)
    return Row(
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


def _mismatch(power: Any) -> ValueError:
    return ValueError(f"results: those at {power!r} dBm do not match the sweep's settings")


def _read_estimate(settings: Settings, row: dict[str, Any]) -> Estimate:
    draws = _checks.integer("symbols", row["symbols"], 0, settings.symbols)
    errors = _checks.integer("errors", row["errors"], 0, draws)
    bit_errors = _checks.integer("bit_errors", row["bit_errors"], errors, 8 * errors)
    weights = (_checks.real(name, row[name], 0, 1e6 * errors) for name in _WEIGHT_SUMS)
    eta_scale = _checks.real("eta_scale", row["eta_scale"], 0, 100)
    return Estimate(Sums(draws, errors, bit_errors, *weights), eta_scale)


def _read_point(settings: Settings, power: float, rows: dict[Any, dict[str, Any]]) -> Point:
    if any((power, name) not in rows for name in settings.counted):
        raise _mismatch(power)
    own = [rows[power, name] for name in settings.counted]
    symbols = _checks.integer(
        "symbols", own[0]["symbols"] + own[0].get("unscored", 0), 1, settings.symbols
    )
    tallies = []
    for row in own:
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
        tallies.append(Tally(*counts, a, b, is_soft, moments, unscored, lost, stretches))
    scales = tuple(_checks.real("eta_scale", row["eta_scale"], 0, 100) for row in own)
    return Point(symbols, tuple(tallies), scales, tuple(row.get("filter_hz") for row in own))


def _read_moments(link: Link, stored: Any) -> tuple[float, ...] | None:
    """Format 1 has none."""
    if stored is None:
        return None
    if len(moments := _checks.vector("moments", stored, float)) != 5 * link.polarizations:
        raise ValueError("moments: must be 5 numbers for each polarisation")
    return tuple(moments.tolist())


def save(results: SweepResults, folder: Path) -> None:
    """ser.json goes first: it is the one that a resumed sweep reads."""
    pairs = results._rows_and_sums()
    document = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "written_by": f"gr-kerr {VERSION}",
        **results._settings.to_json(),
        "complete": results.complete,
        "results": [{**row._asdict(), **sums} for row, sums in pairs],
    }
    write_text(folder / "ser.json", json.dumps(document, indent=1) + "\n")
    table = io.StringIO()
    writer = csv.DictWriter(table, _COLUMNS, lineterminator="\n")
    writer.writeheader()
    writer.writerows({**row._asdict(), "power_dbm": f"{row.power_dbm:.12g}"} for row, _ in pairs)
    write_text(folder / "ser.csv", table.getvalue())
