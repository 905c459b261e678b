# SPDX-License-Identifier: GPL-3.0-or-later
"""A table of the probes' latest figures. The stock Number Sink shows six decimals of anything."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import pmt
from gnuradio import gr
from gr_kerr import _checks
from gr_kerr._scoring.row import evm_percent_of
from PyQt5 import QtCore, QtWidgets

from ._figure_text import rate_text
from ._hall import FIGURE_PIXELS, hall_font
from ._message_block import MessageBlock

REFRESH_MS = 200
_TITLES = {
    "ser": "SER",
    "window_ser": "Windowed SER",
    "ber": "BER",
    "errors": "Symbol errors",
    "symbols": "Symbols",
    "snr_db": "SNR",
    "snr_margin_db": "SNR's 95 % margin",
    "evm_percent": "EVM",
    "pre_fec_ber": "BER before FEC",
    "post_fec_ber": "BER after FEC",
    "packets": "Packets",
    "packets_lost": "Packets lost",
    "frames_failed": "Frames failed",
}
_RATES = ("ser", "window_ser", "ber", "pre_fec_ber", "post_fec_ber")
_NOTHING = "\N{EN DASH}"


def state_text(stats: Mapping[str, Any]) -> str:
    """What to show in place of a probe's rates, or nothing if they are those of the present."""
    if stats.get("settling"):
        return "settling"
    is_locked = stats.get("aligned", True) and stats.get("locked", True)
    return "" if is_locked else "no lock"  # a search counts nothing


def listen(block: MessageBlock, handlers: Sequence[Callable[[Any], None]]) -> None:
    """Gives handler k the message port `in<k>`. GRC leaves the number off a lone port."""
    ports = {f"in{k}": handler for k, handler in enumerate(handlers)}
    if len(handlers) == 1:
        ports["in"] = handlers[0]
    for name, handler in ports.items():
        block.message_port_register_in(pmt.intern(name))
        block.set_msg_handler(pmt.intern(name), handler)


class readout(MessageBlock):
    """Shows the probes' latest figures, as in SER 1.2e-4 and SNR 18.6 dB.

    Connect the `stats` port of probe k to `in<k>`. Each of the `labels` heads a probe's column, and
    each of the `figures` is a row: `ser`, `window_ser`, `ber`, `errors` and `symbols` of an SER
    probe, or `snr_db`, `snr_margin_db` (dB) and `evm_percent` (rms, %) of an SNR probe. A modem
    receiver's `status` gives `snr_db`, `pre_fec_ber`, `post_fec_ber`, `packets`, `packets_lost` and
    `frames_failed`. Until the first error, the SER and the BER read as the upper end of the SER's
    95 % interval. After a change upstream the figures read "settling", and while an SER probe or a
    modem searches the rates read "no lock". `qwidget()` is the widget to place.
    """

    def __init__(self, labels: Sequence[str], figures: Sequence[str] = ("ser", "ber")) -> None:
        super().__init__("readout")
        if isinstance(labels, str) or not 1 <= len(labels) <= 16:
            raise ValueError("labels: must be a list of 1 to 16 names")
        given = [figures] if isinstance(figures, str) else figures
        self._figures = [_checks.choice("figures", name, _TITLES) for name in given]
        if not self._figures:
            raise ValueError(f"figures: must hold at least one of {', '.join(_TITLES)}")
        self._labels = [str(label) for label in labels]
        self._messages = [pmt.make_dict() for _ in labels]
        self._widget: Any = None
        listen(self, [partial(self._keep, port) for port in range(len(labels))])

    def qwidget(self) -> Any:
        """The Qt widget. It keeps this block alive."""
        # Made on demand, as a block that is never placed may be collected on a scheduler thread.
        if self._widget is None:
            self._widget = _Table(self._labels, [_TITLES[name] for name in self._figures])
            self._widget.block = self
            self._timer = QtCore.QTimer(self._widget)
            self._timer.timeout.connect(self._refresh)
            self._timer.start(REFRESH_MS)
        return self._widget

    def texts(self) -> list[dict[str, str]]:
        """For each input, each figure as it is shown."""
        latest = [_numbers_in(message) for message in self._messages]
        return [{name: _text(name, stats) for name in self._figures} for stats in latest]

    def _keep(self, port: int, message: Any) -> None:
        # An SNR probe reports every 1,024 symbols, so only what is drawn is converted.
        if pmt.is_dict(message):
            self._messages[port] = message
        else:
            gr.logger("readout").warn(f"in{port}: expects an SER or SNR probe's stats")

    def _refresh(self) -> None:
        shown = self.texts()
        self._widget.show_texts([[texts[name] for name in self._figures] for texts in shown])


def _numbers_in(message: Any) -> dict[str, float]:
    try:
        items = dict(pmt.to_python(message) or {}).items()
    except (TypeError, ValueError, RuntimeError):
        return {}
    return {key: value for key, value in items if isinstance(value, int | float)}


def _text(figure: str, stats: dict[str, float]) -> str:
    if (state := state_text(stats)) and (figure in _RATES or stats.get("settling")):
        return state
    value = stats.get("snr_db" if figure == "evm_percent" else figure, math.nan)
    if math.isnan(value):
        return _NOTHING
    if figure == "snr_db":
        return f"{value:.1f} dB"
    if figure == "snr_margin_db":
        return f"\N{PLUS-MINUS SIGN} {value:.2f} dB"
    if figure == "evm_percent":
        return f"{evm_percent_of(value):.1f} %" if value > -100 else _NOTHING
    if figure not in _RATES:
        return f"{value:,.0f}"
    if not math.isfinite(value):
        return _NOTHING
    if not value and figure != "window_ser" and 0 < stats.get("ci_high", 0) <= 1:
        return f"< {rate_text(stats['ci_high'])}"  # a BER is never above its SER
    return rate_text(value)


class _Table(QtWidgets.QWidget):
    def __init__(self, labels: Sequence[str], titles: Sequence[str]) -> None:
        super().__init__()
        self._grid = QtWidgets.QGridLayout(self)
        self._grid.setAlignment(QtCore.Qt.AlignCenter)
        self._grid.setSpacing(12)
        self._grid.setContentsMargins(0, 0, 0, 0)
        for row, title in enumerate(titles, 1):
            self._add(title, row, 0, is_heading=True)
        self._cells = []
        for column, label in enumerate(labels, 1):
            self._add(label, 0, column, is_heading=True).setVisible(any(labels))
            self._cells.append([self._add(_NOTHING, 1 + k, column) for k in range(len(titles))])

    def _add(self, text: str, row: int, column: int, is_heading: bool = False) -> Any:
        cell = QtWidgets.QLabel(text)
        cell.setTextFormat(QtCore.Qt.PlainText)
        cell.setAlignment(QtCore.Qt.AlignRight | QtCore.Qt.AlignVCenter)
        cell.setFont(hall_font(is_bold=True) if is_heading else hall_font(FIGURE_PIXELS))
        if not is_heading:  # so that the window's layout stands still
            cell.setMinimumWidth(cell.fontMetrics().horizontalAdvance("< 8.8e-8"))
        self._grid.addWidget(cell, row, column)
        return cell

    def show_texts(self, columns: list[list[str]]) -> None:
        for cells, texts in zip(self._cells, columns, strict=True):
            for cell, text in zip(cells, texts, strict=True):
                cell.setText(text)
                width = cell.fontMetrics().horizontalAdvance(text)
                cell.setMinimumWidth(max(cell.minimumWidth(), width))
