# SPDX-License-Identifier: GPL-3.0-or-later
"""The docs' examples run, and their links lead somewhere."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")])


def run_example(page):
    source = re.search(r"```python\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)[1]
    return subprocess.check_output([sys.executable, "-c", source], text=True, timeout=60)


def test_the_array_example_shows_integer_forcing_ahead_of_mmse():
    errors = dict(line.split() for line in run_example("docs/arrays.md").splitlines()[-3:])
    assert float(errors["ml"]) <= float(errors["clll-svd"]) < float(errors["mmse"]) / 2


def test_the_reference_example_decides_as_the_array_example_does():
    source = "".join(
        re.findall(r"```python\n(.*?)```", (ROOT / "docs/arrays.md").read_text(), re.S)
    )
    output = subprocess.check_output([sys.executable, "-c", source], text=True, timeout=60)
    errors = dict(line.rsplit(maxsplit=1) for line in output.splitlines()[-4:])
    assert errors["step by step"] == errors["clll-svd"]


def test_the_block_example_delivers_its_text():
    assert "integer forcing" in run_example("docs/blocks.md")


def test_the_packet_example_loses_nothing():
    assert "Link: packets 100, missed 0, loss 0.0%" in run_example("docs/packets.md")


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files_and_headings(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"
