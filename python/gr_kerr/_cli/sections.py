# SPDX-License-Identifier: GPL-3.0-or-later
"""Lays --help out by subject, with examples and the common flags first."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal, get_args

import click

from .._model import field

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]
# In the order in which they are shown.
Subject = Literal[
    "Capture",
    "Known symbols",
    field.Subject,
    "Channel model",
    "Pilots",
    "Receivers",
    "Stopping",
    "Output",
    "Cluster",
]
COMMON, OTHER = "Common", "Other"
_FLAG_COLUMNS = 28


class Option(click.Option):
    def __init__(self, *names: Any, subject: Subject, **settings: Any) -> None:
        super().__init__(*names, **settings)
        self.subject = subject


def option(subject: Subject, name: str, *, help: str, **settings: Any) -> Decorator:
    return click.option(name, cls=Option, subject=subject, help=help, **settings)


class Command(click.Command):
    """`common` are the flags to show first. `examples` maps a purpose to its arguments."""

    def __init__(
        self, *args: Any, examples: Mapping[str, str], common: Sequence[str] = (), **settings: Any
    ) -> None:
        super().__init__(*args, **settings)
        self.examples, self.common = examples, common

    def sections(self, context: click.Context) -> dict[str, list[click.Option]]:
        """Every flag, once. One that states no subject comes last, as --help does."""
        flags = {p.opts[0]: p for p in self.get_params(context) if isinstance(p, click.Option)}
        sections = {COMMON: [flags.pop(name) for name in self.common]}
        sections |= {heading: [] for heading in (*get_args(Subject), OTHER)}
        for flag in flags.values():
            sections[getattr(flag, "subject", OTHER)].append(flag)
        return {heading: members for heading, members in sections.items() if members}

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Examples"):
            for purpose, arguments in self.examples.items():
                # Never wrapped, so that it can be pasted.
                formatter.write(f"  # {purpose}\n  gr_kerr {self.name} {arguments}".rstrip() + "\n")
        sections = self.sections(ctx)
        for heading, flags in sections.items():
            records = filter(None, (flag.get_help_record(ctx) for flag in flags))
            rows = [(flag.ljust(_FLAG_COLUMNS), text) for flag, text in records]
            with formatter.section(heading if len(sections) > 1 else "Options"):
                formatter.write_dl(rows, col_max=_FLAG_COLUMNS)
