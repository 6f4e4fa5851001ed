"""Where a family is born from a simpler solution, or dies into one: at a Hopf point, or at a period doubling.

Near there it is a parabola: the period and the parameters change with the square of an amplitude. That law tells
whether a cycle is so close to its origin that nothing lies between them.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .._curve.corrector import correct, parameter_row
from .._curve.sample import Accuracy, Rejected, Sample
from .._results import Point
from .._stepping.remeshing import resolved
from .._types import Array
from .curve import OrbitCurve
from .equations import CycleEquations, mesh_like
from .equilibria import Equilibrium, curve_equilibrium
from .floquet import Floquet
from .normal_forms import eigenfunction
from .phase import Orbit

FIRST_AMPLITUDE, CUT, CUTS = 0.03, 3.0, 6  # in the norm; and how it is cut, and how often, until the law holds
LAW, LAW_FLOOR = 0.1, 1e-9  # its allowed error: a share of the change, and a share of the scale
NEUTRAL = 3e-3  # of the frequency: a second rate this near the axis is critical too
SECANT_STEP, SECANT_STEPS, LOCATED = 1e-5, 10, 1e-9  # in the norm, for the search for a period doubling


def adjoins(curve: OrbitCurve, origin: Point, sample: Sample, x: Array, amplitude: Array) -> bool:
    """Whether the sample is on the parabola from `origin`, which is at x. `amplitude` is its part that x lacks."""
    metric = curve.metric
    reach = metric.dot(amplitude, amplitude) / metric.dot(amplitude, sample.tangent)
    changes, slopes = ((vector / metric.scale)[curve.size :] for vector in (sample.x - x, sample.tangent))
    if not np.abs(changes - reach / 2 * slopes).max() < LAW * np.abs(changes).max() + LAW_FLOOR:
        return False
    found = curve.floquet(sample.x)
    if origin.unstable is None or curve.kind or is_multiple(origin) or not found.trusted:
        return True
    others = np.delete(found.exponents, np.abs(found.exponents).argmin())
    return bool(np.count_nonzero(others.real > 0) == origin.unstable and np.abs(found.exponents).min() < LAW)


def first_cycle(curve: OrbitCurve, x: Array, mode: Array, like: Point, found: Floquet) -> tuple[Point, Point] | None:
    """The row for the point `like`, which is at x, and the first cycle along `mode`. None if that is out of bounds."""
    mode = mode / curve.metric.norm(mode)
    sample, failure = None, None
    for amplitude in FIRST_AMPLITUDE / CUT ** np.arange(CUTS):
        guess = x + amplitude * mode
        curve.refer_to(curve.orbit(guess).y)
        curve.fit_differences(guess)
        try:
            sample = correct(curve, guess, mode * curve.metric.weights, reach=amplitude, tolerance=LOCATED)
        except Rejected as rejected:
            failure = rejected
            continue
        if adjoins(curve, like, sample, x, amplitude * mode):
            break
    if sample is None:
        assert failure is not None
        if "bounds" in failure.cause:
            return None
        raise failure
    step = curve.metric.norm(sample.x - x)
    origin = curve.limit(x, step * mode, like, found)
    finer, sample = resolved(curve, sample)
    return origin, finer.point(finer.assess(sample, None), step * sample.tangent)


# Hopf points.


def is_multiple(point: Point) -> bool:
    """Whether it is a Hopf point at which several pairs of rates cross."""
    return point.kind == "hopf" and math.isnan(float(point.info.get("lyapunov", 0.0)))


def oscillation(curve: OrbitCurve, x: Array) -> Array:
    """The part of a vector that a constant cycle lacks."""
    return _nodewise(curve, x, lambda y: y - curve.mesh.node_weights @ y)


def _nodewise(curve: OrbitCurve, x: Array, operation: Callable[[Array], Array]) -> Array:
    """A linear operation on the functions in x, or in each of its rows. The scalars become zero."""
    values, result = curve.system.values, np.zeros_like(x)
    y = x[..., :values].T.reshape(len(curve.mesh.nodes), -1)
    result[..., :values] = operation(y).reshape(values, *x.shape[:-1]).T
    return result


def at_rest(curve: OrbitCurve, rest: Equilibrium, frequency: float) -> tuple[Array, Floquet]:
    """A Hopf point as a cycle of no amplitude, and its multipliers."""
    period = math.tau / frequency
    x = curve.layout.pack(np.append(np.tile(rest.state, len(curve.mesh.nodes)), math.log(period)), rest.parameters)
    exponents = np.append(0.0, period * rest.others([1j * frequency, -1j * frequency]))
    return x, Floquet(exponents.real + 1j * np.angle(np.exp(1j * exponents.imag)))


def hopf_near(curve: OrbitCurve, x: Array) -> tuple[Point, Equilibrium] | None:
    """The Hopf point that a small cycle surrounds. On a tracked curve, it is one of codimension two."""
    frequency, free = math.tau / curve.posed.period(curve.scalars(x)), curve.layout.free
    guess = curve_equilibrium(curve, x, curve.mesh.node_weights @ curve.orbit(x).y)
    others = guess.others([1j * frequency, -1j * frequency])
    kind, second = "generalized_hopf" if curve.kind else "hopf", None
    if curve.kind and np.abs(others.real).min(initial=math.inf) < NEUTRAL * frequency:
        second = complex(others[np.abs(others.real).argmin()])
        kind = "double_hopf" if second.imag else "zero_hopf"

    def conditions(rest: Equilibrium) -> list[float]:
        further = [rest.lyapunov(frequency) if second is None else rest.mode(second)[0].real] if curve.kind else []
        return [rest.mode(1j * frequency)[0].real, *further]

    scales = dict(zip(free, curve.sizes[-len(free) :].tolist(), strict=True))
    rest = guess.converged(scales, conditions, curve.layout.limits)
    if rest is None or abs((found := rest.mode(1j * frequency)[0].imag) - frequency) > LAW * frequency:
        return None
    info: dict[str, float | int | str] = {"frequency": found}
    pairs = len(rest.eigenspace(1j * found)[0]) if kind == "hopf" else 1
    if kind == "hopf":
        info["lyapunov"] = rest.lyapunov(found) if pairs == 1 else math.nan
    critical = [1j * found, -1j * found] * pairs + ([] if second is None else list({second, second.conjugate()}))
    unstable = int(np.count_nonzero(rest.others(critical).real > 0))
    values = {name: float(value) for name, value in rest.parameters.items()}
    return Point(kind, values, rest.state, unstable, info=info, free=free), rest


# Period doublings.


def alternation(curve: OrbitCurve, x: Array, parts: int = 2) -> Array:
    """The part of a vector that a cycle of half the period lacks; or one that repeats in so many `parts`."""
    mesh = curve.mesh
    return _nodewise(curve, x, lambda y: (y - Orbit(mesh, y)(mesh.nodes + 1 / parts) + (y[-1] - y[0]) / parts) / 2)


def can_halve(curve: OrbitCurve) -> bool:
    return curve.posed.turns % 2 == 0 and not (np.rint(curve.posed.winding / math.tau) % 2).any()


def repeated(curve: OrbitCurve, x: Array, times: float) -> tuple[OrbitCurve, Array]:
    """The curve of the cycles with twice or half the period, and x gone round so many `times`."""
    posed, points = curve.posed, curve.mesh.points
    if times > 1:
        points = np.append(points[:-1], 1 + points) / 2
    else:
        points = np.append(2 * points[points < (1 - curve.mesh.widths.min()) / 2], 1.0)
    mesh = mesh_like(curve.field, points)
    reference = Orbit(mesh, curve.orbit(x)(times * mesh.nodes))
    equations = CycleEquations(curve.field, curve.layout, times * posed.winding, round(times * posed.turns))
    scalars = curve.scalars(x).copy()
    scalars[: posed.unknowns] += math.log(times)
    return type(curve)(equations, curve.watched, reference, curve.layout, curve.known), np.append(reference.y, scalars)


def doubled(curve: OrbitCurve, x: Array) -> tuple[OrbitCurve, Array, Array, Floquet]:
    """At a period doubling: the curve of the doubled cycles, x on it, the mode that leads off, and the multipliers."""
    curve.fit_differences(x)
    mode = eigenfunction(curve, curve.jacobian(x, Accuracy.PRECISE), -1.0)
    twice, there = repeated(curve, x, 2)
    return twice, there, np.concatenate([mode[:-1], -mode, 0 * curve.scalars(x)], axis=None), squared(curve.floquet(x))


def squared(found: Floquet) -> Floquet:
    angles = np.where(np.abs(found.exponents.imag) == np.pi, 0.0, np.angle(np.exp(2j * found.exponents.imag)))
    return replace(found, exponents=2 * found.exponents.real + 1j * angles)


def doubling_near(curve: OrbitCurve, x: Array) -> tuple[OrbitCurve, Sample] | None:
    """The period doubling that a cycle is near whose two halves are almost the same, on the curve of such a half."""
    half, guess = repeated(curve, x - alternation(curve, x), 0.5)
    try:
        half.fit_differences(guess)
        sample = correct(half, guess, parameter_row(guess, half.size), reach=FIRST_AMPLITUDE)
        row, step, value = sample.tangent * half.metric.weights, SECANT_STEP, half.floquet(sample.x).determinant(-1)
        for _ in range(SECANT_STEPS):
            sample = correct(half, sample.x + step * sample.tangent, row, reach=FIRST_AMPLITUDE)
            last, value = value, half.floquet(sample.x).determinant(-1)
            step *= value / (last - value) if last != value else 0.0
            if not LOCATED < abs(step) < FIRST_AMPLITUDE:
                break
    except Rejected:
        return None
    return (half, sample) if abs(step) <= LOCATED else None
