# SPDX-License-Identifier: GPL-3.0-or-later
"""The command's --help: its sections, its examples, and that it leaves no flag out."""

import re
import shlex

import click
import pytest
from click.testing import CliRunner
from gr_kerr._cli import commands, sections
from gr_kerr._model.link_fields import KEYWORDS

WITH_ARGUMENTS = [name for name, command in commands.commands.items() if command.params]
WITH_LINK = ["sweep", "scatter", "record", "decode", "budget"]


def help_of(command, *arguments):
    result = CliRunner().invoke(command, [*arguments, "--help"], terminal_width=80)
    assert result.exit_code == 0
    return result.output


def sections_in(text):
    """The first word of each entry, by heading."""
    found = re.findall(r"^(\w[\w ]*):\n((?:  .*\n)+)", text, re.MULTILINE)
    return {heading: re.findall(r"^  (\S+)", body, re.MULTILINE) for heading, body in found}


@pytest.mark.parametrize("name", WITH_ARGUMENTS)
def test_every_flag_is_shown_once_and_explained(name):
    flags = [p for p in commands.commands[name].params if isinstance(p, click.Option)]
    shown = [word for words in sections_in(help_of(commands, name)).values() for word in words]
    assert sorted(word for word in shown if word.startswith("--")) == sorted(
        flag.opts[0] for flag in flags
    )
    assert [flag.name for flag in flags if not flag.help or flag.help.startswith("[")] == []


@pytest.mark.parametrize("name", WITH_LINK)
def test_the_common_flags_come_first_and_every_other_has_a_subject(name):
    shown = sections_in(help_of(commands, name))
    assert [*shown][:3] == ["Examples", "Common", "Capture" if name == "decode" else "Signal"]
    assert shown["Other"] == ["-h,"]
    assert "--linewidth-hz" in shown["Lasers and PMD"]
    assert max(map(len, shown.values())) <= 12


def test_a_flag_with_no_subject_is_still_shown():
    @click.command(cls=sections.Command, examples={"Run it": ""})
    @sections.option("Output", "--placed", help="Has one.")
    @click.option("--stray")
    def command():
        pass

    assert sections_in(help_of(command))["Other"] == ["--stray", "--help"]


@pytest.mark.parametrize("name", WITH_ARGUMENTS)
def test_the_examples_parse(name):
    examples = re.findall(rf"^  gr_kerr {name} (.*)", help_of(commands, name), re.MULTILINE)
    assert examples
    for example in examples:
        commands.commands[name].make_context(name, shlex.split(example))


def test_every_command_is_listed_once_with_a_whole_sentence():
    text = help_of(commands)
    shown = sections_in(text)
    del shown["Options"]
    assert sorted(name for names in shown.values() for name in names) == sorted(commands.commands)
    assert "..." not in text.partition("\n")[2]
    for command in commands.commands.values():
        entry = command.name + command.get_short_help_str(200)
        assert "".join(entry.split()) in "".join(text.split())


def test_a_link_flag_states_its_unit_and_names_other_fields_as_flags():
    helps = {flag.name: flag.help for flag in commands.commands["sweep"].params}
    for name, field in KEYWORDS.items():
        assert not field.unit or f"in {field.unit}" in helps[name]
    assert "in place of --beta2-ps2-km" in helps["dispersion_ps_nm_km"]
