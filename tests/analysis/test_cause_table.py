"""Each simulated fault, on random links. benchmarks/cause_table.py measures the shares."""

from collections import Counter

import pytest
from cause_trials import false_causes, row
from faults import FAULTS

# A sound diagnosis succeeds on three links in four or more, and is false on one in thirty or fewer.
# So it fails on ten links in a row, or is false on three before it succeeds, once in 10⁴ seeds.
LINKS, MOST_FALSE = 10, 2


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_gets_its_cause_and_the_advice_helps(fault):
    total = Counter()
    for seed in range(LINKS):
        total += (counts := row(fault, 1, seed))
        assert sum(false_causes(total).values()) <= MOST_FALSE, total
        if counts["true"] and counts["helped"] == counts["followed"]:
            return
    pytest.fail(f"on {LINKS} links: {total}")
