"""Finds the solutions of a traced result at one value of a parameter or measure."""

import math
import warnings
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import islice

import numpy as np
import scipy  # which loads `optimize` on first use

from .._bounds import listed, parse_bounds, require_problem
from .._curve.backward_error import verify
from .._curve.corrector import PRECISE, correct_within, parameter_row
from .._curve.curve import Curve
from .._curve.roots import find_root, shortfall
from .._curve.sample import Accuracy, Rejected, Sample
from .._curve.segment import Segment
from .._linalg.factors import EPS
from .._neutral.search import renew
from .._neutral.sliding import at_rest
from .._options import Options
from .._problem import BaseProblem
from .._recorder import rows_of
from .._results import Branch, Diagram, Point, branches_of, is_limit
from .._stepping.controller import FIRST_STEP
from .._stepping.first_sample import sample_at
from .._stepping.predictor import Target
from .._stepping.remeshing import resolved
from .._stepping.stepper import Stepper
from .._types import Array, ContinuationWarning
from .formulations import Formulations
from .junctions import is_crossing
from .restart import require_solution

SINGULAR = "singular"  # the kind of a sample at which the corrector cannot be used
BESIDE = 1e-6  # the distance from one within which a cubic is as exact as a solution
ROUNDING = 1e-13  # in the norm; the parameter of a fold is this exact, since it is stationary there
SHARPER = 1e-2  # of the corrector's tolerance: the root's, since the value asked for is then written in its place
JUMP = 1e-3  # of the way between two rows: a column that would need more to reach the value does not take it
NEARER = 1e-5  # a special point is at the value only if it is this much nearer to it than the rows beside it
STILL = 1e-9  # in the norm: parameters that move less from row to row show no direction
SHORT = 1 / 3  # of a stretch of branch: a move that stays clear of whatever lies at its end
ARRIVED = 10.0  # resolutions; a branch that is traced again and ends this near to a row has reached it
GRAZING = 0.1  # the most that the cubic's extremum is off the curve's, over its depth
INSIDE = 1e-3  # in s: an extremum nearer to a singular row is that row, where the corrector cannot go
FLAT = 1e-6  # in s: the place of an extremum is no sharper, as its value is then exact to rounding


def solutions_at(problem: BaseProblem, result: Branch | Diagram, name: str, value: float) -> list[Point]:
    """Every solution on the result's branches at which the parameter or measure `name` equals `value`.

    Each is converged and listed once, in order along the branches. Where states were not kept, the stretch of
    branch that leads to a solution is traced again.

    Parameters
    ----------
    problem
        The problem that the result was traced with.
    result
        A fresh or a loaded `Branch` or `Diagram`.
    name, value
        A parameter that varies on it, a measure or another column; and the value to find.
    """
    require_problem(problem)
    branches = branches_of(result)
    if name not in [*problem.parameters, *problem.measures, *problem._further_columns()]:
        raise ValueError(f"unknown name {name!r}; the names are {listed([*problem.parameters, *problem.measures])}")
    if not math.isfinite(value := float(value)):
        raise ValueError(f"the value of {name!r} must be finite, not {value}")
    points: list[Point] = []
    with np.errstate(all="ignore"):
        for branch in (branch for branch in branches if name in branch.columns):
            if name in problem.parameters and name not in (free := branch.ends[0].point.free):
                raise ValueError(f"{name!r} is fixed along this result; ask for {listed(free)} or a measure")
            search = _Search(problem, branch, name, value)
            for point in search.points():
                if not any(search.same(point, other) for other in points):
                    points.append(point)
    return points


class _Search:
    def __init__(self, problem: BaseProblem, branch: Branch, name: str, value: float) -> None:
        self.problem, self.branch, self.name, self.value = problem, branch, name, value
        self.rows, self.gaps = rows_of(branch), branch[name] - value
        limits = parse_bounds(problem, {n: b for n, b in branch.settings["bounds"].items() if n in problem.parameters})
        self.formulations, self.ends = Formulations(problem, limits), [end.point for end in branch.ends]
        self.free = self.ends[0].free
        for end in branch.ends:
            self.formulations.require_traced(end.point)
            if end.point.curve is None and end.reason == "bound" and end.point.kind == "regular":
                require_solution(self.formulations.curve_at(end.point), end.point)

    def same(self, first: Point, second: Point) -> bool:
        fixed = [name for name in self.problem.parameters if name not in self.free]
        if first.free != second.free or any(first[name] != second[name] for name in fixed):
            return False
        if self.formulations.of(first) is not self.formulations.of(second):
            return False
        curve = self.formulations.curve_at(first if first.kind != "bogdanov_takens" else second, self.ends)
        return curve.coincide(curve.position(first), curve.position(second))

    def points(self) -> Iterator[Point]:
        gaps, rows = self.gaps.copy(), self.rows
        span = float(np.ptp(gaps))
        for row, point in self.branch._special.items():  # within the accuracy to which it was located
            beside = min((abs(self.gaps[k]) for k in (row - 1, row + 1) if 0 <= k < len(rows)), default=0.0)
            accuracy = min((ROUNDING if point.kind == "fold" else PRECISE) * span, NEARER * beside)
            if abs(gaps[row]) <= accuracy + 2 * EPS * abs(self.value):
                gaps[row] = 0.0
        hits = {row for row in np.flatnonzero(gaps == 0).tolist() if rows[row].state.size}
        sides = np.sign(gaps)
        spans = set(np.flatnonzero(sides[:-1] * sides[1:] < 0).tolist())
        spans |= {row - 1 for row in np.flatnonzero(gaps == 0).tolist() if row not in hits}
        turns = {row + side for row in self._turns(gaps) for side in (-1, 0) if 0 <= row + side < len(rows) - 1}
        kept = self.branch.state_rows
        pieces = {int(np.searchsorted(kept, row, side="right")) - 1 for row in spans | turns}
        for piece, first in enumerate(kept.tolist()):
            if first in hits:
                yield rows[first]
            if piece in pieces:
                try:
                    rows_in = range(first, last := int(kept[piece + 1]))
                    count = None if turns.intersection(rows_in) else len(spans.intersection(rows_in))
                    yield from islice(self._between(first, last, hits), count)
                except Rejected as rejected:
                    message = f"a solution after row {first} did not converge and is left out: {rejected.cause}"
                    warnings.warn(message, ContinuationWarning, stacklevel=3)

    def _turns(self, gaps: Array) -> Iterator[int]:
        """The rows beside which the curve may pass the value twice, round an extremum that is no special point."""
        values = gaps.tolist()
        for row, (point, gap) in enumerate(zip(self.rows, values, strict=True)):
            nearest = all((other - gap) * gap >= 0 for other in values[max(row - 1, 0) : row + 2])
            reach = 2 * max(abs(other - gap) for other in values[max(row - 2, 0) : row + 3])
            located = self.name in self.free and (point.kind == "fold" or is_crossing(point))
            limit = row in (0, len(gaps) - 1) and point.kind != "regular"
            if nearest and 0 < abs(gap) < reach and not (located or limit):
                yield row

    def _between(self, first: int, last: int, hits: set[int]) -> Iterator[Point]:
        start, end = self.rows[first], self.rows[last]
        # The curve is set up at an ordinary row if there is one, and on the finer mesh.
        base = max(
            start, end, key=lambda point: (point.kind == "regular", point.solution.x.size if point.solution else 0)
        )
        curve = self.formulations.curve_at(end if base.kind == "bogdanov_takens" else base, self.ends)
        origin = curve.position(start)
        chord = curve.nearest_copy(curve.position(end), origin) - origin
        a = self._sample(curve, start, chord if last == first + 1 else self._heading(curve, first, chord))
        if last > first + 1:
            chord = self._heading(curve, last - 1, chord)
        final = self._sample(curve, end, chord)
        final.x = curve.nearest_copy(final.x, a.x) if last == first + 1 else final.x
        if curve.hold and a.kind == "regular":
            renew(curve, a)
        start_gap = 0.0 if first in hits else self.gaps[first]
        for segment in self._onward(curve, a, final, first, last) if last > first + 1 else [Segment(curve, a, final)]:
            curve, b = segment.curve, segment.b
            is_last = last == first + 1 or b.info is final.info
            end_gap = self._gap(curve, b) if not is_last else 0.0 if last in hits else self.gaps[last]
            yield from self._crossings(curve, segment, start_gap, end_gap)
            if end_gap == 0 and not is_last:
                yield curve.point(b, b.tangent * segment.length)
            start_gap = end_gap

    def _heading(self, curve: Curve, row: int, chord: Array) -> Array:
        """The direction of travel from one row to the next, as far as the free parameters show it."""
        heading = np.zeros(len(chord))
        for name, index, _, _ in curve.layout.slots:
            heading[index] = self.rows[row + 1][name] - self.rows[row][name]
        return heading if curve.metric.norm(heading) > STILL else chord

    def _sample(self, curve: Curve, point: Point, heading: Array) -> Sample:
        x = curve.position(point)
        if point._restart is None:
            return sample_at(curve, x, heading, curve.size > 1, point.unstable)
        stride = curve.stride(point)
        if not (is_crossing(point) or is_limit(point)) and (point.curve is None or point.kind == "regular"):
            return sample_at(curve, x, stride, "neutral_modes" in point.info, point.unstable)
        tangent = stride / curve.metric.norm(stride)
        return Sample(x, tangent, curve.linearize(x, stride * curve.metric.weights, Accuracy.NORMAL), 0.0, SINGULAR)

    def _beside(self, curve: Curve, row: int, sign: int, most: float) -> Sample | None:
        """A solution next to a branch point, at a distance of at `most` this."""
        point = self.rows[row]
        stride = curve.stride(point) * sign
        distance = min(length := curve.metric.norm(stride), most)
        return correct_within(curve, curve.position(point), stride, distance / length, distance)

    def _onward(self, curve: Curve, start: Sample, final: Sample, first: int, last: int) -> Iterator[Segment]:
        """The steps from `start` to `final`, between which no state was kept and no special point lies."""
        length = curve.metric.norm(final.x - start.x)
        goal = final
        if final.kind == SINGULAR:
            goal = self._beside(curve, last, -1, SHORT * length) or final
        if start.kind == SINGULAR:
            beyond = self._beside(curve, first, 1, SHORT * length)
            if beyond is None:
                raise Rejected("no step leaves the branch point")
            yield Segment(curve, start, beyond)
            start = beyond
        options = Options(max_step=self.branch.settings["max_step"], max_steps=self.branch.settings["max_steps"])
        target = (
            curve.point(goal, final.tangent) if goal is not final or curve.kind else self._end_of(curve, final, last)
        )
        stepper = Stepper(curve, start, min(SHORT * length, FIRST_STEP), options, [Target(target, 1)])
        while stepper.advance() and not (stepper.arrival or stepper.ending):
            assert stepper.latest is not None
            yield stepper.latest
        onward = stepper.curve
        gap = onward.nearest_copy(onward.position(target), stepper.here.x) - stepper.here.x
        if stepper.latest is None or not (stepper.arrival or onward.metric.norm(gap) <= ARRIVED * onward.resolution):
            raise Rejected("the branch could not be traced again")
        if goal is not final:
            yield stepper.latest
        before = stepper.latest.a if goal is final else stepper.here
        x, tangent = (
            onward.nearest_copy(onward.position(self.rows[last]), before.x),
            onward.transfer(final.tangent, curve),
        )
        linear = final.linear if onward is curve else stepper.here.linear
        yield Segment(onward, before, replace(final, x=x, tangent=tangent / onward.metric.norm(tangent), linear=linear))

    def _end_of(self, curve: Curve, final: Sample, row: int) -> Point:
        """The row with a stride, which on another mesh only the sample can give."""
        point = self.rows[row]
        return point if point._restart else curve.point(final, final.tangent)

    def _gap(self, curve: Curve, sample: Sample) -> float:
        return curve.values(sample)[self.name] - self.value

    def _crossings(self, curve: Curve, segment: Segment, start: float, end: float) -> Iterator[Point]:
        if np.sign(start) * np.sign(end) < 0:
            yield self._locate(curve, segment, start, end)
            return
        side = np.sign(start) or np.sign(end)

        def on_cubic(s: float) -> float:
            return side * self._gap(curve, replace(segment.a, x=curve.layout.clip(segment.at(s)), values=None))

        low, high = INSIDE * (segment.a.kind == SINGULAR), 1 - INSIDE * (segment.b.kind == SINGULAR)
        least = _minimum(on_cubic, low, high)[1]
        depth = max(side * start, side * end) - least
        if not least < min(GRAZING * depth, on_cubic(low), on_cubic(high)):
            return
        middle = segment.solution(_minimum(lambda s: side * self._gap(curve, segment.solution(s)), low, high)[0])
        if abs(gap := self._gap(curve, middle)) <= PRECISE * depth + 2 * EPS * abs(self.value):
            if start and end:  # or else it is that row
                verify(curve, middle)
                yield self._point(curve, middle, segment)
        elif gap * side < 0:
            for a, b, gaps in ((segment.a, middle, (start, gap)), (middle, segment.b, (gap, end))):
                if all(gaps):
                    yield self._locate(curve, Segment(curve, a, b), *gaps)

    def _locate(self, curve: Curve, segment: Segment, start: float, end: float) -> Point:
        def solution(s: float) -> Sample:
            """Next to a branch point the corrector is singular, and the cubic is exact."""
            try:
                return segment.solution(s)
            except Rejected:
                if not any(
                    end.kind == SINGULAR and gap * segment.length < BESIDE
                    for end, gap in ((segment.a, s), (segment.b, 1 - s))
                ):
                    raise
                return segment.interpolated(s)

        tolerance = max(ROUNDING, SHARPER * segment.tolerance) / segment.length
        s, sample, miss = find_root(solution, partial(self._gap, curve), (start, end), tolerance, bracketed=True)
        if shortfall(s, miss, (start, end)) > JUMP and abs(miss) > PRECISE * abs(self.value):
            raise Rejected(f"{self.name!r} jumps past the value")
        verify(curve, sample)
        if self.name in self.free:
            index = self.free.index(self.name)
            sample.x[curve.size + index] = self.value
            if curve.hold:
                row = parameter_row(sample.x, curve.size + index)
                sample = at_rest(curve, replace(sample, linear=curve.linearize(sample.x, row, Accuracy.NORMAL)), 1.0)
            curve, sample = resolved(curve, sample, index)
        return self._point(curve, sample, segment)

    def _point(self, curve: Curve, sample: Sample, segment: Segment) -> Point:
        point = curve.point(replace(sample, values=None), sample.tangent * segment.length)
        return replace(point, values=point.values | {self.name: self.value})


def _minimum(function: Callable[[float], float], low: float, high: float) -> tuple[float, float]:
    found = scipy.optimize.minimize_scalar(function, bounds=(low, high), method="bounded", options={"xatol": FLAT})
    return found.x, found.fun
