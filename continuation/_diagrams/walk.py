"""Follows a curve in one direction: turns the stepper's samples into points, and ends at a branch already traced."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from .._curve.sample import Ending, Sample
from .._results import Point, Restart
from .._stepping.stepper import Stepper
from .junctions import Junction, Junctions, is_crossing, is_image, parameter_gap
from .restart import place_of

MET: Ending = ("branch_point", "Ended at a branch point; what lies beyond it is another branch.")
CLOSED: Ending = ("closed", "Came back to its first point.")
SLID_BACK: Ending = ("closed", "Came back to one of its own folds, but for a slide along its neutral modes.")
LOOPED: Ending = ("closed", "Came back to one of its own folds.")
JUMPED = "a branch runs into a loop that does not hold its first point, so a step has jumped between two close branches"
FOLDS = "fold", "cycle_fold"
SAME_FOLD = 1e-8  # in the norm: a fold is located well within this
NEIGHBOURS = 1e-4  # no loop is shorter, so a branch point met this soon after another is a new one
SLID = 1e-2  # an image of a branch point that is nearer than this is the point itself


@dataclass
class Step:
    """One step as plain data, which another process can make."""

    points: list[Point]
    length: float
    ending: Ending | None
    arrival: Point | None  # that of the target which it reached
    doubts: dict[str, str] = field(default_factory=dict)  # and the place of each


def steps_of(stepper: Stepper, backward: bool) -> Iterator[Step]:
    """A point's stride leads toward later rows, which is against the travel of a `backward` walk."""
    sign = -1.0 if backward else 1.0

    def point_of(sample: Sample) -> Point:
        length = stepper.control.length if sample is stepper.here and sample.kind == "regular" else stepper.stride
        return stepper.curve.point(sample, sample.tangent * (sign * min(length, sample.clearance)))

    @np.errstate(all="ignore")  # values that are not finite are expected, and handled
    def step() -> Step:
        samples = stepper.advance()
        points = list(map(point_of, samples))
        doubts = {sample.doubt: place_of(point) for sample, point in zip(samples, points, strict=True) if sample.doubt}
        if last := stepper.last_point:
            restart = last._restart
            points.append(replace(last, _restart=restart and Restart(sign * restart.stride, restart.scale)))
        length = stepper.latest.length if stepper.latest else 0.0
        return Step(points, length, stepper.ending, stepper.arrival.point if stepper.arrival else None, doubts)

    while not (stepper.ending or stepper.arrival):
        yield step()


class Walk:
    """Iterating gives the points of each step. By the last of them, `ending` or `arrival` is set."""

    def __init__(self, steps: Iterable[Step], junctions: Junctions, branch: int, depth: int, backward: bool) -> None:
        self.steps, self.junctions, self.branch, self.depth = steps, junctions, branch, depth
        self.sign = -1.0 if backward else 1.0
        self.ending: Ending | None = None
        self.arrival: Point | None = None
        self.doubts: dict[str, str] = {}  # and the first place of each
        self.passed: list[Junction] = []  # the last cluster of them, and how far the walk has come since
        self.travelled = 0.0
        self.folds: list[Point] = []

    def __iter__(self) -> Iterator[list[Point]]:
        for step in self.steps:
            points = []
            for point in step.points:
                points.append(self._at_junction(point) if is_crossing(point) else point)
                if point.kind in FOLDS:
                    self._at_fold(point)
                if self.ending:
                    break
            else:
                self.ending, self.arrival = step.ending, step.arrival
            self.doubts = step.doubts | self.doubts
            self.travelled += step.length
            if points:
                yield points
            if self.ending:
                return

    def _at_fold(self, point: Point) -> None:
        """A closed branch comes back to its first point before it comes to any other for the second time."""
        if any(is_image(point, fold) for fold in self.folds[:-1]):
            self.ending = SLID_BACK
        elif any(self._repeats(point, fold) for fold in self.folds[:-1]):
            self.ending = LOOPED
            self.doubts.setdefault(JUMPED, place_of(point))
        self.folds.append(point)

    def _repeats(self, point: Point, known: Point) -> bool:
        if not parameter_gap(point, known) < SAME_FOLD:
            return False
        curve = self.junctions.curve_at(point)
        x = curve.position(point)
        return curve.metric.norm(x - curve.nearest_copy(curve.position(known), x)) < SAME_FOLD

    def _at_junction(self, point: Point) -> Point:
        assert point._restart is not None
        with np.errstate(all="ignore"):
            passed = self.passed if self.travelled < NEIGHBOURS else []
            junction = self.junctions.image_of(point)
            if junction is None or junction in passed:
                junction = self.junctions.visit(point, self.branch, self.depth, other_than=passed)
            elif junction.curve.metric.norm(junction.offset(point)) > SLID:
                self.ending = MET  # whatever lies beyond is an image of what leaves that one
                return replace(point, info=junction.point.info)
            self.passed = [*passed, junction]
            self.travelled, stride = 0.0, junction.curve.stride(point)
            if junction.is_traced(self.sign * stride):
                self.ending = MET
        junction.traced += [-stride, stride]
        return junction.heading(stride, point._restart.scale)
