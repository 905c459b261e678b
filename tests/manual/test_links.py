# SPDX-License-Identifier: GPL-3.0-or-later
"""Links between the manual's pages, and references to them from the source."""

import re

import manual
import pytest
from manual import ROOT

LINKING = [*manual.PAGES, *(ROOT / "docs").glob("*.ipynb")]
SOURCE_FOLDERS = ("apps", "bench", "cmake", "grc", "include", "lib", "python", "tests")


def anchors_of(page):
    """As GitHub makes them. A comment in an example is no heading."""
    prose = re.sub(r"(?ms)^ *```.*?^ *```", "", page.read_text())
    headings = re.findall(r"(?m)^#+ (.*)", prose.lower())
    return [re.sub(r"[^\w -]", "", heading).replace(" ", "-") for heading in headings]


def links_of(page):
    links = re.findall(r'(?:\]\(|<img src=")(?!https:)([^)"#]*)#?([^)"]*)', page.read_text())
    return [((page.parent / name).resolve() if name else page, anchor) for name, anchor in links]


def broken(links):
    return [
        f"{target.name}#{anchor}"
        for target, anchor in links
        if not target.exists() or (anchor and anchors_of(target).count(anchor) != 1)
    ]


@pytest.mark.parametrize("page", LINKING, ids=lambda page: page.stem)
def test_the_links_lead_to_one_place(page):
    assert broken(links_of(page)) == []


def test_the_source_names_pages_that_exist():
    files = [path for folder in SOURCE_FOLDERS for path in (ROOT / folder).rglob("*")]
    named = {
        (ROOT / name, anchor)
        for path in [*ROOT.iterdir(), *files]
        if path.is_file() and "__pycache__" not in path.parts
        for name, anchor in re.findall(
            r"\b(docs/[\w-]+\.(?:md|ipynb))#?([\w-]*)", path.read_text(errors="replace")
        )
    }
    assert (ROOT / "docs/model.md", "the-sign-of-the-slope") in named
    assert broken(named) == []


def test_the_readme_leads_to_every_page():
    readme, *others = LINKING
    assert set(others) - {target for target, _ in links_of(readme)} == set()


def test_every_image_is_shown():
    shown = {target for page in LINKING for target, _ in links_of(page)}
    assert set((ROOT / "docs/images").iterdir()) - shown == set()


def test_a_broken_link_is_found(tmp_path):
    page = tmp_path / "page.md"
    page.write_text(
        "# Top\n## Twice\n## Twice\n```sh\n# comment\n```\n"
        '[a](#top) [b](page.md#twice) [c](#comment) [d](gone.md) <img src="gone.png">\n'
    )
    assert broken(links_of(page)) == ["page.md#twice", "page.md#comment", "gone.md#", "gone.png#"]
