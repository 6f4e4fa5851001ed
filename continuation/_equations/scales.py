"""Finds the natural size of each unknown, so that nothing depends on the user's units."""

import math

import numpy as np

from .._linalg.linearization import Jacobian
from .._linalg.structure import SMALL
from .._types import Array
from .model import Model

RUNG = 24.0  # the ratio of successive trial displacements
SHARE = 0.3  # an unknown's scale, before it has been seen to move, as a share of its natural size


def nonlinear_lengths(model: Model, x: Array) -> Array:
    """How far each unknown moves before the residual stops being linear in it; zero where it never does.

    Many unknowns are moved together and share one length: a difference stencil cancels on a constant, which
    leaves the terms that matter. A length is small by accident where a linear term vanishes, so the larger
    of those at two parameter values is taken.
    """
    size = model.size
    nearby = x.copy()
    for (_, index, _, high), width in zip(model.slots, parameter_scales(model, x), strict=True):
        nearby[index] += 0.0437 * width if x[index] + 0.0437 * width <= high else -0.0437 * width
    groups = [slice(j, j + 1) for j in range(size)] if size <= SMALL else [slice(0, size)]
    lengths, origins = np.zeros(size), (x, model.clip(nearby))
    values = [model.probe(origin) for origin in origins]
    slight = np.nan_to_num(np.abs(values[1] - values[0]))
    for origin, value in zip(origins, values, strict=True):
        for group in groups:
            lengths[group] = max(lengths[group.start], _length(model, origin, value, group, slight))
    return lengths


def _length(model: Model, x: Array, value: Array, group: slice, slight: Array) -> float:
    """Climb a ladder of displacements until an equation that was linear bends.

    Where a power takes over from a tiny linear term, as next to a fold, that counts only once the equation has
    changed by more than `slight`, a small part of what the parameter does to it.
    """
    rows = slice(None, None, model.size // 211 + 1)
    value, slight = value[rows], slight[rows]
    needed = 1 if model.size <= SMALL else len(value) / 5
    magnitude = float(np.median(np.abs(x[group]))) if model.size > SMALL else abs(x[group.start])
    shift = 1e-10 * magnitude or 1e-15
    linear, ended = np.zeros(len(value), bool), np.zeros(len(value), bool)
    slopes, moved = np.zeros((2, len(value))), x.copy()
    hurried, may_hurry = False, True
    while hurried or shift < max(1e14, 1e6 * magnitude):
        moved[group] = x[group] + shift
        forward = (model.probe(moved)[rows] - value) / shift
        moved[group] = x[group] - shift
        last, slopes = slopes, np.array([forward, (value - model.probe(moved)[rows]) / shift])
        change = slopes - last
        straight = np.count_nonzero(np.abs(change) <= 1e-4 * np.abs(last)) == change.size
        if hurried and not straight:  # go back, and climb those rungs singly
            shift, slopes, hurried, may_hurry = shift / RUNG**3, last, False, False
            continue
        if hurried := straight and may_hurry and shift < max(1e9, 10 * magnitude):
            linear |= last[0] != 0
            shift *= RUNG**4
            continue
        steep, was = np.abs(slopes[0]) + np.abs(slopes[1]), np.abs(last[0]) + np.abs(last[1])
        bend = (2 * np.abs(slopes[0] - slopes[1]) + np.abs(change[0] + change[1])) / was
        if not (bend < 0.01).all():
            power = (steep > 1.2 * was) & (was > 0)
            small = power & (steep * shift < slight)
            ended |= (linear | (power & (steep > 10 * was) & (slight > 0))) & ~(bend < 0.3) & ~small
            if np.count_nonzero(ended) >= needed:
                most = 25.0 if (power & (slight > 0))[ended].all() else RUNG**2 / 4
                return shift / math.sqrt(np.clip(np.nan_to_num(bend[ended], nan=np.inf).min(), 1.0, most))
        linear |= bend < 0.01
        shift *= RUNG
    return 0.0


def parameter_scales(model: Model, x: Array) -> Array:
    """The width of each free parameter's bounds or, where a side is open, a guess from the values at hand."""
    scales = []
    for _, index, low, high in model.slots:
        known = [abs(value) for value in (x[index], x[index] - low, high - x[index]) if math.isfinite(value)]
        scales.append(high - low if math.isfinite(high - low) else max(known) or 1.0)
    return np.array(scales)


def balanced(jacobian: Jacobian, sizes: Array) -> Array:
    """Fill in the zeros among the state's `sizes`: the change that rivals the other terms of some equation.

    An entry stays zero if the unknown is coupled to nothing of known size.
    """
    matrix, size = jacobian.matrix, len(jacobian.columns)
    sizes = sizes.copy()
    if not isinstance(matrix, np.ndarray):
        return sizes
    for _ in range(size):
        terms = np.abs(matrix) @ sizes[:size] + np.abs(jacobian.columns) @ sizes[size:]
        ratios = np.where(terms[:, None] > 0, terms[:, None] / np.abs(matrix), np.inf).min(axis=0)
        fill = (sizes[:size] == 0) & np.isfinite(ratios)
        if not fill.any():
            break
        sizes[:size][fill] = ratios[fill]
    return sizes


def first_scale(model: Model, x: Array, lengths: Array, jacobian: Jacobian, slope: Array) -> Array:
    """The scale at a start, where `slope` is the state's derivative by the first parameter. Zero means unknown."""
    size, widths = model.size, parameter_scales(model, x)
    magnitude = np.abs(x[:size])
    moves = np.nan_to_num(np.abs(slope), nan=0.0, posinf=0.0)
    if size <= SMALL:
        natural = balanced(jacobian, np.concatenate([lengths, widths]))[:size]
        natural = np.where(natural > 0, natural, magnitude)
    else:
        natural = lengths if lengths.any() else np.full(size, max(magnitude.max(), widths[0] * moves.max()))
        natural = np.maximum(natural, 0.1 * magnitude)
    # Very wide bounds say little about the parameter's scale. It grows anyway with the range covered.
    if len(widths) and moves.any() and natural[moves > 0].all():
        reach = float((natural[moves > 0] / moves[moves > 0]).min())
        if reach > 1e-7 * widths[0]:  # else the start is at a fold
            widths[0] = min(widths[0], 100 * max(abs(x[size]), reach))
    return np.concatenate([SHARE * natural, widths])


class Metric:
    """The norm in which steps are measured: a root mean square of the state, plus the parameters.

    Each entry's scale grows to the range that it has covered. Where nothing is `known` of it yet, as on a trivial
    branch, a zero stands there and the scale is one.
    """

    def __init__(self, scale: Array, size: int, x: Array) -> None:
        self.size = size
        self.low, self.high = x.copy(), x.copy()
        self.set(scale)

    def set(self, known: Array) -> None:
        self.known, self.complete = known, bool(known.all())
        self.scale = np.where(known > 0, known, 1.0)
        self.weights = 1.0 / self.scale**2
        self.weights[: self.size] /= self.size

    def norm(self, vector: Array) -> float:
        return math.sqrt(vector.dot(vector * self.weights))

    def cover(self, x: Array) -> bool:
        """Take in a new point, and tell whether the norm has changed."""
        covered = np.maximum(self.high, x, out=self.high) - np.minimum(self.low, x, out=self.low)
        if not (covered > 1.1 * self.scale).any():
            return False
        self.set(np.where(covered > self.scale, covered, self.known))
        return True
