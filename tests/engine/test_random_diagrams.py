"""Problems with known answers, under random changes of variable and of units."""

import pytest

from random_diagrams import faults

QUICK = [*range(12), 398, 665, 1027]  # the last three: two with shallow crossings, and one whose residual underflows


@pytest.mark.parametrize("seed", [*QUICK, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(12, 200))])
def test_no_point_is_missed_spurious_or_repeated(seed):
    assert faults(seed) == []
