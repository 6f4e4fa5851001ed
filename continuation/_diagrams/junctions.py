"""The branch points met so far, and which half-branches of each are traced. That ends loops and prevents duplicates."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from .._curve.backward_error import vouch
from .._curve.curve import Curve
from .._curve.sample import MARGIN
from .._neutral.search import hold_beside, hold_neutral_modes
from .._results import Point, Restart
from .._stepping.bounds import is_inside
from .._switching.exits import find_exits, is_next
from .._types import Array
from .restart import place_of

SLIDING = "no branch is followed from a point of the type 'neutral', where a pattern only begins to slide"
SAME_EXIT = 0.7  # the least cosine between a branch's tangent and the chord to its first solution
SAME_TANGENT = 0.9999  # and between two tangents of one branch
SAME_POINT = 1e-3  # of a stride, which is short against the distance to any other branch point
SAME_IMAGE = 1e-3  # with neutral modes, two points are known to this share only


def is_crossing(point: Point) -> bool:
    """Whether it is a branch point, of whatever kind of solution."""
    return "multiplicity" in point.info


def parameter_gap(point: Point, known: Point) -> float:
    """The largest difference of two traced points in a free parameter, over its scale."""
    assert point._restart is not None
    gaps = np.abs([known[name] - point[name] for name in point.free]) / point._restart.scale[-len(point.free) :]
    return float(gaps.max())


def is_image(point: Point, known: Point) -> bool:
    """Whether two points differ by no more than a slide along their neutral modes, which keeps the state's size."""
    if "neutral_modes" not in point.info or "neutral_modes" not in known.info or point._restart is None:
        return False
    sizes = [np.linalg.norm(p.solution.integrate(p.solution.y**2) if p.solution else p.state) for p in (point, known)]
    return bool(abs(sizes[0] - sizes[1]) < SAME_IMAGE * sizes[0] and parameter_gap(point, known) < SAME_IMAGE / MARGIN)


@dataclass(eq=False)
class Junction:
    """Its directions are vectors on the mesh of its own `curve`."""

    point: Point  # as first found; every branch through it repeats these very numbers
    curve_at: Callable[[Point], Curve] | None
    branch: int | None
    depth: int
    traced: list[Array] = field(default_factory=list)  # directions from the point
    exits: list[Point] | None = None  # the first solution on each half-branch
    barred: set[int] = field(default_factory=set)  # the exits that are out of bounds or not admissible
    families: list[int] = field(default_factory=list)  # the exits that each stand for a continuum of solutions
    offered: bool = False  # whether its half-branches are with the workers
    trouble: str | None = None  # why some of its branches cannot be followed

    @cached_property
    def curve(self) -> Curve:
        assert self.curve_at is not None
        return self.curve_at(self.point)

    def detached(self) -> "Junction":
        """A copy as plain data, for another process."""
        return replace(self, curve_at=None, traced=list(self.traced))

    def explore(self) -> str:
        """Find the exits, and return the point's type."""
        if self.point.info.get("type") == "neutral":
            self.exits, self.trouble = [], SLIDING
            return "neutral"
        curve, multiplicity = self.curve, int(self.point.info["multiplicity"])
        x, stride = curve.position(self.point), curve.stride(self.point)
        if multiplicity == 1 and (neutral := int(self.point.info.get("neutral_modes", 0))):
            hold_beside(curve, x, stride, neutral)
        found = find_exits(curve, self.point)
        self.curve = curve = found.curve
        hold, hidden, doubt, self.exits = curve.hold, False, None, []
        for index, sample in enumerate(found.samples + found.families):
            if index >= len(found.samples):
                self.families.append(index)
                sample.spectrum = None
                hold_neutral_modes(curve, sample)
            elif hold:  # its own held modes tell its stability best
                curve.hold, sample.linear, sample.spectrum = None, sample.linear.free, curve.spectrum(sample)
                hold_neutral_modes(curve, sample, known=hold.count)
            doubt = vouch(curve, sample).doubt or doubt
            self.exits.append(curve.point(sample, sample.tangent * curve.metric.norm(sample.x - x)))
            self.barred |= set() if is_inside(curve, sample) else {index}
            hidden = hidden or not (index in self.barred or is_next(self.point, curve, sample))
            curve.hold = hold
        place = f"the branch point at {place_of(self.point)}"
        if found.families:
            self.trouble = (
                f"the solutions that leave {place} are not isolated, as under a continuous symmetry. One of each "
                "family is followed, with its phase held fixed and left out of its stability"
            )
        elif not found.complete:
            self.trouble = f"a branch that leaves {place} was not found; start a run on it, or pass disconnected=True"
        elif hidden:
            self.trouble = f"another special point lies too near to {place} to be located on the branches that leave it"
        elif doubt:
            self.trouble = f"{doubt} (beside {place})"
        return found.type

    def _cosine(self, first: Array, second: Array) -> float:
        metric = self.curve.metric
        return metric.dot(first, second) / (metric.norm(first) * metric.norm(second))

    def offset(self, other: Point) -> Array:
        centre = self.curve.position(self.point)
        return self.curve.nearest_copy(self.curve.position(other), centre) - centre

    def _exit_along(self, direction: Array) -> int | None:
        cosines = [self._cosine(direction, self.offset(exit)) for exit in self.exits or []]
        isolated = [cosine for index, cosine in enumerate(cosines) if index not in self.families]
        if len(self.families) == 1 and max(isolated, default=0.0) <= SAME_EXIT:
            return self.families[0]  # at another phase
        return int(np.argmax(cosines)) if max(cosines, default=0.0) > SAME_EXIT else None

    def is_traced(self, direction: Array) -> bool:
        if (exit := self._exit_along(direction)) is not None:
            return any(self._exit_along(other) == exit for other in self.traced)
        return any(self._cosine(direction, other) > SAME_TANGENT for other in self.traced)

    def open_exits(self) -> list[Point]:
        closed = self.barred | {self._exit_along(direction) for direction in self.traced}
        return [exit for index, exit in enumerate(self.exits or []) if index not in closed]

    def heading(self, stride: Array, scale: Array | None = None) -> Point:
        """The junction's point as a row of a branch that passes it along `stride`."""
        restart = self.curve.restart(stride)
        if scale is not None and scale.shape == restart.scale.shape:
            restart = Restart(restart.stride, np.where(scale > 0, scale, restart.scale))
        return replace(self.point, _restart=restart)


class Junctions:
    def __init__(self, curve_at: Callable[[Point], Curve]) -> None:
        self.all: list[Junction] = []
        self.curve_at = curve_at
        self.types = True  # whether to find the type of each new simple one

    def image_of(self, point: Point) -> Junction | None:
        """The junction that is the same as a branch point but for a slide along its neutral modes."""
        if point.info.get("type") == "neutral":  # it depends on where the pattern is
            return None
        return next((junction for junction in self.all if is_image(point, junction.point)), None)

    def visit(self, point: Point, branch: int | None, depth: int, other_than: Sequence[Junction] = ()) -> Junction:
        """The junction at a branch point, new if none is known there. A new simple one gets its type."""
        curve = self.curve_at(point)
        x, metric = curve.position(point), curve.metric
        step, least = metric.norm(curve.stride(point)), MARGIN * curve.resolution
        for junction in self.all:
            known = junction.point
            gaps = [abs(known[name] - x[index]) / metric.scale[index] for name, index, *_ in curve.layout.slots]
            if max(gaps) < least + SAME_POINT * step and known.kind == point.kind and junction not in other_than:
                near = max(least, SAME_POINT * min(step, metric.norm(curve.stride(known))))
                if metric.norm(x - curve.nearest_copy(curve.position(known), x)) < near:
                    return junction
        junction = Junction(point, self.curve_at, branch, depth)
        junction.curve = curve
        if self.types and point.info["multiplicity"] == 1 and "type" not in point.info:
            junction.point = replace(
                point, info={**point.info, "type": junction.explore() if point.valid else "unknown"}
            )
        self.all.append(junction)
        return junction
