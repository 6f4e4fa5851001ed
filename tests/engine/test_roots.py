"""Root finding along a step, where each value is dear and the ends are not to be trusted."""

import math

import pytest
from pytest import approx

from continuation._curve.roots import SLACK, find_root
from continuation._curve.sample import Rejected

TOLERANCE = 1e-10


def root(function, ends=None):
    """The root, and each place that was tried."""
    tried = []
    s = find_root(lambda s: tried.append(s) or s, function, ends or (function(0), function(1)), TOLERANCE)[0]
    return s, tried


def test_a_smooth_function_takes_few_samples():
    s, tried = root(lambda s: math.exp(s) - 2)
    assert s == approx(math.log(2), abs=TOLERANCE) and len(tried) <= 5


def test_a_root_just_beyond_an_inaccurate_end_is_found():
    assert root(lambda s: s - 1 - SLACK / 4, (-1, 1e-3))[0] == approx(1 + SLACK / 4, abs=TOLERANCE)


def test_a_change_of_sign_that_only_the_ends_show_is_refused():
    with pytest.raises(Rejected, match="not reliable"):
        root(lambda s: s - 2, (-2, 1))


def test_a_gap_in_the_function_is_refused():
    with pytest.raises(Rejected, match="not finite"):
        root(lambda s: math.nan if 0.2 < s < 0.8 else s - 0.5)


def test_the_search_ends_at_the_functions_own_rounding():
    """Bisection from there would take 8 more samples."""
    grain = 100 * TOLERANCE
    s, tried = root(lambda s: grain * (math.floor((s - 1 / 3) / grain) + 0.4))
    assert s == approx(1 / 3, abs=3 * grain) and len(tried) <= 4


def test_a_flat_end_is_not_taken_for_the_root():
    assert root(lambda s: math.exp(-60 * s) - 1e-13)[0] == approx(math.log(1e13) / 60, abs=1e-6)
    assert root(lambda s: (1 - s) ** 3 * (s - 0.3) + 1e-30)[0] == approx(0.3)


def test_an_estimate_that_is_slightly_off_saves_samples():
    tried = []
    function = lambda s: math.exp(s) - 2  # noqa: E731
    estimate = lambda s: function(s) + 1e-3 * s * (1 - s)  # noqa: E731
    s = find_root(lambda s: tried.append(s) or s, function, (-1, math.e - 2), TOLERANCE, estimate)[0]
    assert s == approx(math.log(2), abs=TOLERANCE) and len(tried) <= 3
