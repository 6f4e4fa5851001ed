"""Set RANDOM_DIAGRAMS=200 for the full check; `make test-all` does."""

import os

import pytest

from random_diagrams import faults

SHALLOW_CROSSINGS = [398, 665]


@pytest.mark.parametrize("seed", [*range(int(os.environ.get("RANDOM_DIAGRAMS", 24))), *SHALLOW_CROSSINGS])
def test_no_point_is_missed_spurious_or_repeated(seed):
    assert faults(seed) == []
