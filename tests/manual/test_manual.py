# SPDX-License-Identifier: GPL-3.0-or-later
"""The commands and examples of the README and docs/, as they are typed."""

import ast
import subprocess

import manual
import pytest


@pytest.mark.parametrize("page", manual.PAGES, ids=lambda page: page.stem)
def test_the_page(page, tmp_path, display):
    blocks = manual.blocks_of(page)
    for block in blocks:  # even those that are never run must parse
        if block.language == "python":
            ast.parse(block.code, str(block))
        elif block.language == "sh":
            subprocess.run(["bash", "-n", "-c", block.code, str(block)], check=True)
    if any(block.runs_with_its_page for block in blocks):
        status, output = manual.run_page(page, tmp_path, display)
        assert (status, "Traceback" in output) == (0, False), output
        assert "where the link's signal" not in output
    if any(block.marker == "capture" and not block.runs_with_its_page for block in blocks):
        pytest.skip("the rest passed, but some blocks need ../shared/capture")


@pytest.fixture
def page(tmp_path):
    def write(text):
        (tmp_path / "page.md").write_text(text)
        return tmp_path / "page.md"

    return write


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("<!-- test: slow -->\n```sh\ntrue\n```\n", "page.md:2: unknown marker 'slow'"),
        ("<!-- test: install conda -->\n```sh\ntrue\n```\n", "does not ask for 'install conda'"),
        ("<!-- radio -->\n```sh\ntrue\n```\n", "not part of a fenced block"),
        ("<!-- test: radio -->\nProse.\n```sh\ntrue\n```\n", "not part of a fenced block"),
        ("```sh\ntrue\n", "not part of a fenced block"),
        ("Type:\n\n    gr_kerr sweep\n", "not part of a fenced block"),
        ("```bash\ntrue\n```\n", "nothing tests this block"),
        ("```\ngr_kerr sweep\n```\n", "nothing tests this block"),
        ("```text\nlink = kerr.Link()\n```\n", "nothing tests this block"),
    ],
)
def test_no_example_escapes(page, text, complaint):
    with pytest.raises(ValueError, match=complaint):
        manual.blocks_of(page(text))


@pytest.mark.parametrize(
    "block",
    [
        "sh\nfalse\ntrue",
        "sh\nfalse && \\\n true\ntrue",
        "sh\ngr_kerr sweep --no-such-flag",
        "python\nkerr.Link()",
    ],
)
def test_a_broken_example_fails_its_page(page, tmp_path, block):
    status, output = manual.run_page(page(f"```{block}\n```\n"), tmp_path)
    assert status > 0
    assert "page.md:1" in output


def test_blocks_run_in_order_and_scaled_down(page, tmp_path):
    text = """
```python
from gnuradio import kerr
```
1. In a list:
   ```sh
   gr_kerr sweep --sps 16 --receivers mfs-md --symbols 1e12 --errors 0
   ```
<!-- test: radio -->
```sh
false
```
```python
for results in kerr.SweepResults.load("results"), kerr.sweep(receivers="mfs-md", symbols=10**12):
    print([(row.power_dbm, row.symbols) for row in results.rows])
```
"""
    status, output = manual.run_page(page(text), tmp_path)
    assert status == 0, output
    assert output.count("[(-10.0, 4096), (20.0, 4096)]") == 2
