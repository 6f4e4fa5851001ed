"""Bratu's problem Δu + load·exp(u) = 0 on the unit cube, with u = 0 on its boundary, and its fold."""

import math
from functools import cache, reduce

import numpy as np
from numpy.typing import NDArray
from scipy import fft, optimize, sparse

import continuation as ct

from .answers import Answer, branch_answer, require
from .timing import Contender

Array = NDArray[np.float64]

PEAK = 6.0  # every solver goes from load 0, round the fold, to this max u
BOUNDS = {1: {"load": (0, 4), "peak": (None, PEAK)}, 2: {"load": (0, 8), "peak": (None, PEAK)}}


def laplacian(n: int, dimensions: int = 1) -> sparse.csr_array:
    """Second differences on n interior nodes a side."""
    line = sparse.diags_array([1.0, -2.0, 1.0], offsets=[-1, 0, 1], shape=(n, n)) * (n + 1) ** 2
    return sparse.csr_array(reduce(sparse.kronsum, [line] * dimensions))


class Bratu:
    """The discrete equations, which every Python solver is given."""

    def __init__(self, n: int, dimensions: int = 1) -> None:
        self.n, self.dimensions, self.size = n, dimensions, n**dimensions
        self.matrix = laplacian(n, dimensions)

    def residual(self, u: Array, load: float) -> Array:
        return self.matrix @ u + load * np.exp(u)

    def jacobian(self, u: Array, load: float) -> sparse.csr_array:
        return self.matrix + sparse.diags_array(load * np.exp(u))

    def problem(self, *, stability: bool = False) -> ct.Problem:
        return ct.Problem(
            lambda u, p: self.residual(u, p["load"]),
            np.zeros(self.size),
            {"load": 0.0},
            jacobian=lambda u, p: self.jacobian(u, p["load"]),
            measures={"peak": lambda u, p: u.max()},
            stability="dynamic" if stability else None,
        )

    def ours(self, *, stability: bool = False) -> Contender:
        problem = self.problem(stability=stability)
        return Contender(lambda: ct.trace_branch(problem, "load", BOUNDS[self.dimensions], progress=False), read)


def read(branch: ct.Branch, peak: float = PEAK) -> Answer:
    answer = branch_answer(branch, "load", ["fold"])
    require(math.isclose(branch["peak"].max(), peak), f"the branch does not end at max u = {peak:g}")
    if branch.unstable is not None:
        past_fold = branch["peak"] > branch.points("fold")[0]["peak"]
        require((branch.unstable == past_fold).all(), "stability does not change just at the fold")
    return answer


class Poisson:
    """The inverse of `laplacian`, by sine transforms."""

    def __init__(self, n: int, dimensions: int) -> None:
        line = -((2 * (n + 1) * np.sin(np.arange(1, n + 1) * np.pi / (2 * (n + 1)))) ** 2)
        self.eigenvalues = reduce(np.add.outer, [line] * dimensions)

    def __call__(self, right: Array) -> Array:
        modes = fft.dstn(right.reshape(self.eigenvalues.shape), type=1)
        return fft.idstn(modes / self.eigenvalues, type=1).ravel()


def continuum_fold() -> float:
    """The load at the fold of the differential equation in one dimension."""
    root = optimize.brentq(lambda t: t * math.tanh(t) - 1, 1, 2, xtol=1e-15)
    return 8 * (root / math.cosh(root)) ** 2


@cache
def fold(n: int, dimensions: int = 1) -> float:
    """The load at the fold of the discrete equations, as the largest load over the mean of u.

    At a given mean, the solution comes from a fixed-point iteration, with no Jacobian and no continuation.
    """
    if dimensions == 1 and n >= 100_000:
        return continuum_fold()  # the grid moves it by less than 1e-10
    poisson, shape = Poisson(n, dimensions), np.ones(n**dimensions)

    def load(mean: float) -> float:
        for _ in range(200):
            response = -poisson(np.exp(mean * shape))
            change = response / response.mean() - shape
            shape[:] += change
            if np.abs(change).max() < 1e-12:
                return mean / response.mean()
        raise RuntimeError(f"the reference solution does not converge at mean u = {mean:g}")

    bracket = {1: (0.6, 0.9), 2: (0.45, 0.75), 3: (0.35, 0.65)}[dimensions]
    return -optimize.minimize_scalar(lambda mean: -load(mean), bounds=bracket, options={"xatol": 1e-6}).fun
