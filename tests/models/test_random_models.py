"""Models as people write them, audited row by row with exact derivatives."""

from dataclasses import replace

import numpy as np
import pytest

import continuation as ct
from audit import Exact, audit, branch_faults
from random_models import Model

SEEDS = [*range(5), *(pytest.param(seed, marks=pytest.mark.slow) for seed in (5, 7, 8))]


@pytest.mark.parametrize("seed", SEEDS)
def test_every_row_and_point_is_right(seed):
    assert audit(seed) == ([], [])


@pytest.mark.parametrize(
    ("spoil", "fault"),
    [
        (lambda branch: replace(branch, states=branch.states + 1e-5), "is no solution"),
        (lambda branch: replace(branch, unstable=0 * branch.unstable), "0 unstable modes, not 1"),
        (lambda branch: replace(branch, _special={}), "turns at the regular row"),
    ],
)
def test_the_audit_sees_what_is_wrong(spoil, fault):
    model = Model(lambda u, a: a + u - u**3, np.zeros(1), 0.0, (-1, 1), np.ones(1), 0.0)
    problem = ct.Problem(lambda u, p: model.rates(u, p["a"]), 0, {"a": 0}, stability="dynamic")
    branch = ct.trace_branch(problem, "a", {"a": model.bounds})
    assert not list(branch_faults(Exact(model), branch, []))
    assert any(fault in found for found in branch_faults(Exact(model), spoil(branch), []))


def test_an_ill_conditioned_law_is_held():
    """In this network's units, rounding moves the law's zero eigenvalue by a third of the search's shift."""
    assert audit(681) == ([], [])
