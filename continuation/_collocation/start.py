"""From a guessed function to a solution on a mesh that resolves it, with a scale for each component."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from .._curve.corrector import parameter_row
from .._curve.newton import newton
from .._curve.sample import Accuracy, Ended, Sample
from .._types import Array
from .adaptation import errors, remesh
from .curve import CollocationCurve
from .mesh import Mesh
from .scales import NOISE, amplitudes, balanced

Kind = TypeVar("Kind", bound=CollocationCurve)

GUESS_TOLERANCE, GUESS_ROUNDS = 1e-3, 4  # a guess need only be seen, and may have corners
LOOK = 48  # intervals are looked at, so that a narrow feature of the guess is seen
MOST_MESHES = 60  # a jump in a coefficient needs about 30
RETRIES, FINER = 3, 4  # how often Newton's method starts again from the guess, and on how much finer a mesh
TRIAL, CUT, CUTS = 0.03, 4.0, 20  # the first trial step of the parameter over its scale; how it is cut, and how often
STRIDES = 10  # a component's scale is what it moves in so many of the longest steps that Newton's method can take
WIDEST = 300  # and the parameter's is at most so many of them


def mesh_for(guess: Callable[[Array], Array], start: float, stop: float, parts: int = LOOK) -> Mesh:
    """A mesh that shows a function, which gives shape (len(t), n)."""
    mesh = Mesh.uniform(start, stop, parts)
    for _ in range(GUESS_ROUNDS):
        y = guess(mesh.nodes)
        new = remesh(mesh, errors(mesh, y / (amplitudes(y, y[0, :0]) + 1e-300)) / GUESS_TOLERANCE)
        if new is None:
            break
        mesh = new
    return mesh


def converge(curve: Kind, guess: Callable[[Kind], Array]) -> tuple[Kind, Sample] | None:
    """The solution at fixed parameters from ``guess(curve)``, a vector on that curve's mesh; None if none is found.

    The tangent has the parameter rising. It raises `Ended` if the mesh would be too large.
    """
    x = guess(curve)
    widths, free = curve.layout.parameter_scales(x), len(curve.layout.free)
    guessed = _sizes(curve, x)[:-free]
    curve.rescale(np.append(guessed, widths))
    retries = 0
    for _ in range(MOST_MESHES):
        curve.fit_differences(x)
        if (found := _newton(curve, x)) is None:
            if (retries := retries + 1) > RETRIES or FINER * curve.mesh.intervals > curve.max_intervals:
                return None
            curve = curve.on(curve.mesh.divided(FINER))
            x = guess(curve)
            continue
        x = found
        curve.rescale(_first_scales(curve, x, guessed, widths))
        sample = curve.sample(x, curve.linearize(x, parameter_row(x, curve.size), Accuracy.NORMAL), 0.0)
        if curve.resolves(sample) or (finer := curve.remeshed(sample, coarsen=True)) is None:
            return curve, sample
        curve, x = finer, finer.transfer(x, curve)
    raise Ended("max_intervals", f"{MOST_MESHES} finer and finer meshes did not resolve the solution.")


def _sizes(curve: CollocationCurve, x: Array) -> Array:
    return amplitudes(*curve.system.split(x))


def _newton(curve: CollocationCurve, x: Array) -> Array | None:
    if (
        np.abs(curve.residual(x)) <= 8 * np.finfo(float).eps * curve.jacobian(x, Accuracy.ROUGH).terms(np.abs(x))
    ).all():
        return x  # solved to rounding, where a singular Jacobian would only do harm
    found = newton(curve, x) or newton(curve, x, damped=False)
    return None if found is None else found[0]


def _first_scales(curve: CollocationCurve, x: Array, guessed: Array, widths: Array) -> Array:
    """Each component's own size, or how far it moves in a few steps. What has neither is at rest, with scale zero."""
    linear = curve.linearize(x, parameter_row(x, curve.size), Accuracy.NORMAL)
    sizes, centre, widths = _sizes(curve, x)[: len(guessed)], curve.residual(x), widths.copy()
    _, index, low, high = curve.layout.slots[0]
    step = TRIAL * widths[0] * (1 if high - x[index] >= x[index] - low else -1)
    for cuts in range(CUTS):
        moved = x + step * parameter_row(x, index)
        update = linear.solve(curve.probe(moved) - centre)
        moves = curve.largest(update)[: len(sizes)]
        errors = curve.largest(linear.solve(curve.probe(moved - update) - centre))[: len(sizes)]
        allowed = balanced(linear.base, np.maximum(moves, sizes)) / 2  # a component at rest moves by rounding alone
        if (errors <= allowed)[allowed > 0].all() and np.isfinite(moves).all():
            sizes = np.maximum(sizes, STRIDES * moves)
            if cuts < CUTS / 2:  # else the start is at a fold
                widths[0] = min(widths[0], WIDEST * max(abs(step), abs(x[index])))
            break
        step /= CUT
    sizes[sizes < NOISE * guessed] = 0.0
    return balanced(linear.base, np.append(sizes, widths), curve.system.equations.unknowns)
