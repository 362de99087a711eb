# SPDX-License-Identifier: GPL-3.0-or-later
"""GRC's menus of methods, against the table of methods."""

from pathlib import Path

import yaml
from gnuradio.intforce.dsp.methods import METHOD_TABLE

FORCING = [name for name, row in METHOD_TABLE.items() if row.integer_forcing]
# The C++ block only chooses A, and the soft detector has methods of its own.
EXCEPTIONS = {"intforce_clll": FORCING, "intforce_soft_detector": None}


def test_every_menu_of_methods_is_the_table():
    menus = {}
    for path in (Path(__file__).parents[2] / "grc").glob("*.block.yml"):
        definition = yaml.safe_load(path.read_text())
        for parameter in definition["parameters"]:
            if parameter["id"] == "method":
                menus[definition["id"]] = parameter["options"]
    assert menus.keys() >= {"intforce_clll", "intforce_if_filter", "intforce_burst_receiver"}
    for block, options in menus.items():
        expected = EXCEPTIONS.get(block, [*METHOD_TABLE, "function"])
        assert expected is None or options == expected, block
