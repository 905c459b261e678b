# SPDX-License-Identifier: GPL-3.0-or-later
"""What every block's definition says to its user."""

import ast
import re

import pytest
import yaml
from helpers import ROOT

DEFINITIONS = {
    path.name: yaml.load(path.read_text(), yaml.CSafeLoader) for path in ROOT.glob("grc/**/*.yml")
}
each_block = pytest.mark.parametrize(
    "name", sorted(filter(re.compile(r".*\.block\.").match, DEFINITIONS))
)


@each_block
def test_the_documentation_ends_with_its_page(name):
    last_line = DEFINITIONS[name]["documentation"].splitlines()[-1]
    page = re.fullmatch(r"Manual: (docs/[\w-]+\.md)", last_line)
    assert page
    assert (ROOT / page[1]).is_file()


@each_block
def test_an_assertion_says_what_to_change(name):
    """GRC shows a failed one's text. An `or` outside brackets would escape the advice's `and`."""
    for assertion in DEFINITIONS[name].get("asserts", ()):
        match ast.parse(assertion.strip()[2:-1].strip(), mode="eval").body:
            case ast.BoolOp(ast.And(), [ast.Constant(str(advice)), _, *_]):
                assert len(advice.split()) >= 3, assertion
            case _:
                pytest.fail(f"write ${{ 'Set X to ...' and condition }}, not {assertion}")


def test_labels_are_bare_and_no_other_block_has_them(platform):
    labels = [block.label for block in platform.blocks.values()]
    ours = [definition["label"] for definition in DEFINITIONS.values()]
    assert [label for label in ours if "Kerr" in label] == ["Kerr Link"]
    assert [label for label in ours if labels.count(label) != 1] == []
