# SPDX-License-Identifier: GPL-3.0-or-later
"""GRC's menus of methods, against the table of methods."""

from pathlib import Path

import yaml
from gnuradio.intforce.dsp.methods import METHOD_TABLE

FORCING = [name for name, row in METHOD_TABLE.items() if row.integer_forcing]
SOFT = [*FORCING, "mmse", "ml", "function"]
# The C++ block only chooses A, and two methods have no soft output.
EXCEPTIONS = {
    "intforce_clll": FORCING,
    "intforce_soft_detector": SOFT,
    "intforce_ofdm_detector": SOFT,
}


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
        assert options == expected, block
