"""Finds branches that are not connected to the diagram, by deflation.

At several values of the parameter, the residual is multiplied by a factor with a pole at each known solution, so
that Newton's method cannot converge to them again. Whatever it finds instead starts a new branch.
"""

from collections.abc import Iterator

import numpy as np

from .._bounds import OPEN
from .._curve.corrector import parameter_row
from .._curve.curve import Curve
from .._curve.newton import newton
from .._curve.sample import Accuracy, Ended, Rejected, Sample
from .._results import Point
from .._stepping.bounds import is_inside
from .._stepping.controller import FIRST_STEP
from .._stepping.first_sample import first_sample
from .._stepping.remeshing import resolved
from .._types import Array
from .explorer import Explorer
from .solutions import solutions_at

OFFSET = 0.47  # of the levels' spacing; not a half, so that they miss round values, where special points tend to lie
DISTANCES = 0.3, 2.0, 12.0, 300.0  # of the guesses from a centre, in the norm: a scale may be a hundred times too small
MOST_CENTRES = 6  # known solutions from which guesses are made; each costs eight runs of Newton's method
MOST_STRAYS = 20  # solutions at one level that begin no branch; there may be infinitely many beyond the bounds
EXTENT = 0.1  # of its distance from the known solutions: the least scale of a new branch
KNOWN = 1e-6  # in the norm: Newton's method has crept up to a deflated solution


def find_disconnected(explorer: Explorer) -> None:
    formulations, levels, (name,) = explorer.formulations, explorer.settings["disconnected"], explorer.settings["free"]
    first = explorer.drafts[0].tips[0]
    drafts = [draft for draft in explorer.drafts if formulations.of(draft.tips[0]) is formulations.of(first)]
    tips, covered = [tip for draft in drafts for tip in draft.tips], [row[name] for d in drafts for row in d.rows]
    low, high = formulations.limits.get(name, OPEN)
    low, high = low if low > -np.inf else min(covered), high if high < np.inf else max(covered)
    for value in low + (high - low) * (np.arange(levels) + OFFSET) / levels:
        for curve, sample in _starts(explorer, tips, value):
            if not explorer.may_add_branch():
                return
            explorer.begin(curve, sample, FIRST_STEP)
            explorer.run()


def _starts(explorer: Explorer, tips: list[Point], value: float) -> Iterator[tuple[Curve, Sample]]:
    """New solutions at one value of the parameter. The caller traces each before it asks for the next."""
    formulations, first, known = explorer.formulations, explorer.drafts[0].tips[0], _known(explorer, value)
    base = max(known or [first], key=lambda point: point.solution.x.size if point.solution else 0)
    curve = formulations.curve_at(base, tips)
    roots = [curve.position(point) for point in known]
    centres = [*roots[:MOST_CENTRES], *curve.guesses(), curve.position(first)]
    for centre in centres:
        centre[curve.size] = value
    found: list[Array] = []
    strays = 0
    for guess, reach in _guesses(curve, centres):
        while strays < MOST_STRAYS and (x := _new_solution(curve, guess, roots + found, reach)) is not None:
            found, strays = [*found, x], strays + 1
            try:
                fresh = formulations.curve_at(base, tips).rescaled(x, EXTENT * np.abs(x - centres[0]))
                fresh, sample = resolved(fresh, first_sample(fresh, x, parameter_row(x, curve.size)), 0)
            except (Rejected, Ended):  # it solves the discrete equations only
                continue
            if is_inside(fresh, sample) and not any(fresh.coincide(sample.x, fresh.position(p)) for p in known):
                yield fresh, sample
                known, strays = _known(explorer, value), strays - 1
                roots = [curve.position(point) for point in known]


def _known(explorer: Explorer, value: float) -> list[Point]:
    formulations, first = explorer.formulations, explorer.drafts[0].tips[0]
    points = solutions_at(formulations.problem, explorer.recorder.result(), first.free[0], value)
    return [point for point in points if formulations.of(point) is formulations.of(first)]


def _guesses(curve: Curve, centres: list[Array]) -> Iterator[tuple[Array, float]]:
    """Near and far on either side of each centre: along its softest mode, and for few unknowns at random too."""
    generator, metric = np.random.default_rng(5), curve.metric
    for index, centre in enumerate(centres):
        if any(metric.norm(centre - other) < DISTANCES[0] for other in centres[:index]):
            continue
        linear = curve.linearize(centre, parameter_row(centre, curve.size), Accuracy.NORMAL)
        for distance in DISTANCES:
            direction = generator.standard_normal(len(centre)) * metric.scale
            if linear.dense is None or distance < 1:
                direction = linear.solve(linear.solve(direction[:-1])[:-1])
            direction[curve.size] = 0.0
            if 0 < (length := metric.norm(direction)) < np.inf:
                yield from ((centre + direction * (side * distance / length), max(distance, 1.0)) for side in (1, -1))


def _new_solution(curve: Curve, guess: Array, known: list[Array], reach: float) -> Array | None:
    """Known solutions repel Newton's method within about `reach` of them."""
    weights = curve.metric.weights / reach**2

    def share(x: Array, update: Array) -> float:
        """Deflation by the product of 1 + 1 / distance**2 only rescales the plain Newton update."""
        slope = 0.0
        for root in known:
            offset = x - curve.nearest_copy(root, x)
            square = offset.dot(offset * weights)
            slope -= 2 * offset.dot(update * weights) / (square * (1 + square))
        return float(1 / np.float64(1 + slope))

    if not np.isfinite(curve.probe(guess)).all():
        return None
    found = newton(curve, guess, damped=False, deflate=share)
    if found is None:
        return None
    x = found[0]
    return None if any(curve.metric.norm(x - curve.nearest_copy(root, x)) < KNOWN for root in known) else x
