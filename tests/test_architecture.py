# SPDX-License-Identifier: GPL-3.0-or-later
"""What docs/architecture.md says of the tree is true."""

import ast
import re
from pathlib import Path

ROOT = Path(__file__).parents[1]
PAGE = (ROOT / "docs/architecture.md").read_text()
LAYERS = [
    re.findall(r"`(.*?)`", row) for row in re.findall(r"^\| (`(?:lib|python)/.*?) \|", PAGE, re.M)
]
RANK = {ROOT / folder: rank for rank, folders in enumerate(LAYERS) for folder in folders}


def rank_of(path):
    """None for a file outside the layers."""
    return next((RANK[folder] for folder in (path, *path.parents) if folder in RANK), None)


def test_each_function_that_the_table_names_is_in_its_file():
    cells = re.findall(r"\]\(\.\./([^)]+)\) ((?:`\w+`(?:, )?)+)", PAGE)
    assert len(cells) > 30
    for path, names in cells:
        for name in re.findall(r"\w+", names):
            opening = "def " if path.endswith(".py") else r"\b"
            assert re.search(rf"{opening}{name}\(", (ROOT / path).read_text()), (path, name)


def test_each_numbered_equation_is_in_the_table_and_in_the_file_that_it_links_to():
    for number in range(1, 7):
        (path,) = re.findall(rf"^\|[^|]*\({number}\)[^|]*\| \[.*?\]\(\.\./(.*?)\)", PAGE, re.M)
        assert f"# ({number})  " in (ROOT / path).read_text()


def test_the_layers_are_the_folders():
    folders = {*(ROOT / "lib/core").iterdir(), *(ROOT / "python/intforce").iterdir(), ROOT / "lib"}
    assert set(RANK) == {each for each in folders if each.is_dir() and each.name != "__pycache__"}


def test_a_folder_uses_only_those_above_it():
    uses = []
    for path in (ROOT / "lib/core").glob("*/*"):
        folders = re.findall(r'#include "(\w+)/', path.read_text())
        uses += [(path, ROOT / "lib/core" / folder) for folder in folders]
    for path in (ROOT / "python/intforce").glob("*/**/*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom) and node.level:
                names = [node.module] if node.module else [alias.name for alias in node.names]
                uses += [(path, path.parents[node.level - 1] / n.split(".")[0]) for n in names]
    assert len(uses) > 100
    assert [(path, used) for path, used in uses if (rank_of(used) or 0) > rank_of(path)] == []
