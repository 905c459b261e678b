# SPDX-License-Identifier: GPL-3.0-or-later
"""A figure's title: what all the links that it draws have in common."""

from collections.abc import Callable, Sequence
from typing import Any

from .._model.link import Link, line_of
from .._model.link_fields import KEYWORDS
from .._simulation.channel import Channel
from .words import counted, number, phrase, quantity

_Part = Callable[[Link], Any]


def title(links: Sequence[Link], channels: Sequence[Channel]) -> str:
    def shared(part: _Part) -> Any:
        """Empty unless it is the same for all."""
        values = set(map(part, links))
        return values.pop() if len(values) == 1 else ""

    def stated(name: str) -> str:
        value = shared(lambda link: getattr(link, name))
        return "" if value in ("", None) else phrase(name, KEYWORDS[name], value)

    is_dual, name = shared(lambda link: link.polarizations == 2), stated("constellation")
    parts = ["DP-" * bool(is_dual) + name if name else "two polarisations" * bool(is_dual)]
    parts += [stated("entropy_bits"), stated("symbol_rate") * any(k.channels for k in links)]
    parts.append(shared(_neighbours) or shared(lambda k: counted(k.interferers + 1, "channel")))
    if line := shared(line_in_words):
        parts.append(line)
    elif not any(link.route for link in links):
        count, km = shared(lambda link: str(link.spans)), shared(lambda link: number(link.span_km))
        length = f"{km} km" if km else "L"
        parts.append(f"{count or 'N'} \N{MULTIPLICATION SIGN} {length}" * bool(count or km))
    else:
        parts.append(shared(lambda link: counted(link.spans, "span") * bool(link.spans)))
    if fibers := {fiber for link in links for fiber in line_of(link).fiber_counts}:
        parts.append(" or ".join(dict.fromkeys(channel.label for channel in channels)))
        beta2, *others = {fiber.beta2_s2_km for fiber in fibers}
        if any(channel.disperses for channel in channels) and not others:
            parts.append(f"β₂ = {quantity(1e24 * beta2, 'ps^2/km', 3)}".replace(" ", "\xa0"))
    text = ", ".join(filter(None, [*parts, stated("osnr_db"), stated("transceiver_snr_db")]))
    return text[:1].upper() + text[1:] if text[:1].isascii() else text


def _neighbours(link: Link) -> str:
    if link.own_channel is not None:
        return f"channel {link.own_channel} of 0 to {link.interferers}"
    if link.channels:
        return counted(len(link.channels), "channel")
    return counted(link.interferers, "interferer")


def line_in_words(link: Link) -> str:
    line = line_of(link)
    if not line.elements:
        return "back to back"
    if not line.fibers:
        return f"{counted(len(line.elements), 'element')} and no fibre"
    if not link.route:
        return f"{link.spans} \N{MULTIPLICATION SIGN} {number(link.span_km)} km"
    km = sum(fiber.km for fiber in line.fibers)
    return f"{number(km, 4 + (km >= 1e4))} km in {counted(len(line.fibers), 'span')}"
