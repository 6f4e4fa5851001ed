"""Bratu's problem in a cube, round its fold to max u = 3, with no Jacobian matrix and a Poisson preconditioner."""

from collections.abc import Iterator, Mapping
from functools import partial

import numpy as np
from scipy.sparse.linalg import LinearOperator

import continuation as ct

from .. import bratu
from ..report import Row
from ..timing import Bench, Contender

PEAK = 3.0
BOUNDS = {"load": (0, 11), "peak": (None, PEAK)}


def rows(bench: Bench) -> Iterator[Row]:
    n = 6 if bench.quick else 64
    equations, poisson = bratu.Bratu(n, 3), bratu.Poisson(n, 3)

    def operator(u: bratu.Array, p: Mapping[str, float]) -> LinearOperator:
        source = p["load"] * np.exp(u)
        return LinearOperator(equations.matrix.shape, lambda v: equations.matrix @ v + source * v, dtype=float)

    for solver, jacobian in (("ours, `LinearOperator`", operator), ("ours, no Jacobian", None)):
        problem = ct.Problem(
            lambda u, p: equations.residual(u, p["load"]),
            np.zeros(equations.size),
            {"load": 0.0},
            jacobian=jacobian,
            preconditioner=lambda u, p: poisson,
            measures={"peak": lambda u, p: u.max()},
        )
        run = partial(ct.trace_branch, problem, "load", BOUNDS, progress=False)
        yield Row(f"{n}³", solver, bench.ours(Contender(run, partial(bratu.read, peak=PEAK)), [bratu.fold(n, 3)]))
