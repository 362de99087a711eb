"""A few rows of benchmarks/cause_table.py, which measures the shares themselves."""

from collections import Counter

import cause_table
from faults import FAULTS


def test_every_fault_gets_its_cause_hardly_any_a_false_one_and_the_advice_helps():
    total = Counter()
    for fault in FAULTS:
        # A fault may be too faint to name on one link, but hardly on three.
        for seed in range(100, 103):
            total += (counts := cause_table.row(fault, 1, seed))
            if counts["true"]:
                break
        assert counts["true"], fault
    assert sum(cause_table.false_causes(total).values()) <= 1, total
    assert total["none"] <= 5
    assert total["helped"] >= 0.8 * total["followed"] > 10
