"""Locates a branch point, where Newton's method is singular.

The curve itself is smooth there. So two regular solutions close on either side give a cubic that is accurate to
rounding, and the singular point is found on that cubic with no correction at all. This serves any multiplicity and
any matrix structure. If the cubic does not satisfy the equations, the two sides are different branches that only
come close, and the step is rejected.
"""

from dataclasses import dataclass

import numpy as np

from .._curve.corrector import PRECISE, rounding_floor
from .._curve.roots import find_root
from .._curve.sample import MARGIN, Rejected, Sample
from .._curve.segment import Segment
from .pencil import OFF_AXIS, Pencil, crossings, singular_modes

NO_CROSSING = "the Jacobian turns singular, but no branch point is there"
APART = 1e-6  # crossings closer than this are one of higher multiplicity
EXACT = 2e-12  # a cubic this near to the curve locates the point to rounding
NARROWING = 0.04  # the next segment's half-width in s; the cubic's error falls with its fourth power
ROUNDS = 9
SYMMETRIC = 1e-5  # a unit kernel vector that moves the parameter less than this breaks a symmetry of the branch
BLUR = 3e-6, 2e-4  # how near to a simple and to a multiple point the tangent is too poor to show a fold


@dataclass
class Crossing:
    """A branch point at `s` on a short `core` segment that is accurate throughout."""

    core: Segment
    s: float
    sample: Sample
    from_side: bool = True  # whether the other branch moves the parameter, so that this one may turn here

    def absorbs(self, point: Sample) -> bool:
        """Whether a fold is just the turn of a pitchfork's side branch: too near, or too shallow, to be told apart."""
        curve, offset = self.core.curve, point.x - self.sample.x
        shallow = abs(offset[curve.size]) <= PRECISE * curve.metric.scale[curve.size]
        near = curve.metric.norm(offset) <= BLUR[self.sample.critical > 1]
        return point.turning and self.from_side and (shallow or near)


def isolate(whole: Segment, pencil: Pencil) -> Crossing:
    """The first branch point in a step."""
    curve, segment, last_gap = whole.curve, whole, np.inf
    for _ in range(ROUNDS):
        s, point = _singular_point(segment, pencil)
        # At the point itself the residual is only quadratic in the cubic's error, so it is tested halfway to a side.
        flank, halfway = (segment.a, s / 2) if s > 0.5 else (segment.b, (1 + s) / 2)
        x = curve.layout.clip(segment.at(halfway))
        gap = curve.metric.norm(flank.linear.solve(curve.residual(x)))
        exact = gap <= EXACT or gap <= MARGIN * rounding_floor(curve, flank.linear, x)
        # As the segment narrows, the cubic's own error falls. That of the tangents stays, and a true gap grows.
        if not exact and gap > last_gap / 2:
            unresolved = gap * segment.length < (curve.hold.imperfection if curve.hold else curve.resolution**2)
            if not (exact := unresolved or gap < min(2 * last_gap, curve.resolution)):
                raise Rejected(NO_CROSSING)
        half_width = NARROWING
        if exact and (segment is not whole or _is_quiet(whole)):
            crossing, neighbour = _classify(segment, s, point, whole)
            if neighbour == np.inf:
                return crossing
            half_width = min(half_width, neighbour / 2.5)
        left, right = segment.solution(max(s - half_width, 0.0)), segment.solution(min(s + half_width, 1.0))
        segment, pencil = Segment(curve, left, right), Pencil(curve, left.linear, right.linear)
        last_gap = np.inf if exact else gap
    raise Rejected(NO_CROSSING)


def touching(segment: Segment, s: float) -> Crossing | None:
    """The branch point at which the determinant touches zero without changing sign, in a step of the least size."""
    if segment.interpolated(s + 8).linear.sign() != segment.a.sign:
        return None  # it does change sign, at a root of higher order just ahead
    point = segment.interpolated(s)
    _mark(point, segment, 1)
    point.info["type"] = "degenerate"
    return Crossing(segment, s, point)


def _mark(point: Sample, segment: Segment, multiplicity: int) -> None:
    point.kind, point.info = segment.curve.branch_point or "regular", {"multiplicity": multiplicity}
    point.critical = multiplicity


def _is_quiet(segment: Segment) -> bool:
    """No test function changes sign. One that does needs tangents, which a long cubic does not give well enough."""
    return all(a * np.sign(b) >= 0 for a, b in zip(segment.a.tests, segment.b.tests, strict=True))


def _singular_point(segment: Segment, pencil: Pencil) -> tuple[float, Sample]:
    """The zero of 1 / (c' inv(M) b), with b and c from the mode that crosses. It is simple at any multiplicity."""
    if not (found := crossings(pencil.roots)):
        raise Rejected(NO_CROSSING)
    mode, row = pencil.vector(1 / found[0]), segment.a.linear.row
    right, left = segment.a.linear.dot(mode), mode * pencil.weights

    def test(sample: Sample) -> float:
        solution = sample.linear.solve(right)
        solution -= sample.tangent * (row.dot(solution) / row.dot(sample.tangent))
        return float(1.0 / left.dot(solution))

    end = min(1.0 - (1 / found[0]).real, -EXACT)
    s, point, _ = find_root(segment.interpolated, test, (1.0, end), min(5 * EXACT / segment.length, 1e-4))
    return s, point


def _classify(segment: Segment, s: float, point: Sample, whole: Segment) -> tuple[Crossing, float]:
    """The point with its multiplicity, and the distance in s to another one within the segment, if there is one."""
    curve, far = segment.curve, whole.a if whole.where(point.x) > 0.5 else whole.b
    distance = (whole.where(far.x) - whole.where(point.x)) * whole.length
    offset = np.copysign(min(APART / 2, segment.length / 100), distance)
    near = segment.interpolated(s + offset / segment.length)
    values, vectors = singular_modes(curve, near.linear, far.linear, 0.5 * abs(distance) / segment.length)
    roots = offset + (distance - offset) / (1 - values)  # as distances along the curve from the point
    merged = np.abs(roots) <= 3 * abs(offset)
    if not merged.any():
        raise Rejected(NO_CROSSING)
    others = roots[~merged & np.isfinite(roots) & (np.abs(values) > APART)]
    _mark(point, segment, int(np.count_nonzero(merged)) + (curve.hold.count if curve.hold and curve.hold.local else 0))
    point.clearance = float(np.abs(others).min(initial=np.inf))
    rise = np.abs(vectors[curve.size, merged]).max() / curve.metric.scale[curve.size]
    inside = others[np.abs(others.imag) < OFF_AXIS * np.abs(others)].real / segment.length
    neighbour = float(np.abs(inside[(inside > -s) & (inside < 1 - s)]).min(initial=np.inf))
    return Crossing(segment, s, point, from_side=point.critical > 1 or rise > SYMMETRIC), neighbour
