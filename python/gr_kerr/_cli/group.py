# SPDX-License-Identifier: GPL-3.0-or-later
"""The list of commands, which --help shows without importing any of them."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import click

from .. import _loading


class Listed(NamedTuple):
    name: str
    module: str
    summary: str  # the first sentence of its own help


class _Commands(Mapping[str, click.Command]):
    def __init__(self, modules: Mapping[str, str]) -> None:
        self._modules = modules

    def __getitem__(self, name: str) -> click.Command:
        return getattr(_loading.load(f"._cli.{self._modules[name]}"), name.replace("-", "_"))

    def __iter__(self) -> Iterator[str]:
        return iter(self._modules)

    def __len__(self) -> int:
        return len(self._modules)


class Group(click.Group):
    """Its commands are given by heading, and each is imported when it is asked for."""

    def __init__(
        self, *args: Any, headings: Mapping[str, Sequence[Listed]], **settings: Any
    ) -> None:
        super().__init__(*args, **settings)
        self._headings = headings
        modules = {each.name: each.module for listed in headings.values() for each in listed}
        self.commands: Any = _Commands(modules)

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        width = max(map(len, self.commands))
        for heading, listed in self._headings.items():
            with formatter.section(heading):
                formatter.write_dl([(each.name.ljust(width), each.summary) for each in listed])
        click.Command.format_options(self, ctx, formatter)
