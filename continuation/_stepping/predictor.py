"""The predictor: where a step starts its corrector, shortened to meet a bound or a known solution exactly."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

from .._curve.corrector import parameter_row
from .._curve.curve import Curve
from .._curve.sample import MARGIN, Ending, Sample
from .._curve.segment import Segment
from .._results import Point
from .._types import Array
from .bounds import bound_ending

STRETCH = 1.2  # a step is lengthened this much to reach a target, rather than leave a sliver
ALIGNED = 0.8  # the least cosine between the directions of a branch and of a target on it
HELD_RESOLUTION = 1e-3  # two solutions that differ this little along held modes are the same one
SECANTS = 3  # toward a bound; the corrector does the rest
MOST_MISS = 0.25  # of a step's length: the farthest that the branch can be from the prediction


@dataclass(frozen=True, eq=False)
class Target:
    """A known solution at which the branch ends if it passes through it."""

    point: Point
    sign: float  # 1 if it does so along the point's stride, and -1 if against


@dataclass(slots=True)
class Prediction:
    guess: Array
    row: Array  # the corrector keeps ``row @ x``
    length: float
    target: Target | None = None
    goal: Array | None = None  # the target's position
    bound: Ending | None = None

    def goal_at(self, curve: Curve, sample: Sample) -> Array | None:
        """The goal, if the corrector has found that very solution."""
        near = (HELD_RESOLUTION if curve.hold else curve.resolution) + MARGIN * sample.offset
        return self.goal if self.goal is not None and curve.metric.norm(sample.x - self.goal) < near else None


Path = Callable[[float], tuple[Array, Array]]  # the position and the direction at a distance ahead


def predict(curve: Curve, here: Sample, behind: Segment | None, length: float, targets: Sequence[Target]) -> Prediction:
    path = partial(_extrapolate, curve, here, behind)
    if met := [found for target in targets if (found := _toward(curve, here, path, length, target))]:
        return min(met, key=lambda prediction: prediction.length)
    guess, direction = path(length)
    prediction = Prediction(guess, direction * curve.metric.weights, length)
    for name, index, low, high in curve.layout.slots:
        if not low <= prediction.guess[index] <= high:
            prediction = _onto_bound(here, path, prediction, name, index, min(max(prediction.guess[index], low), high))
    curve.layout.clip(prediction.guess)
    return prediction


def _extrapolate(curve: Curve, here: Sample, behind: Segment | None, length: float) -> tuple[Array, Array]:
    """Along the Hermite cubic of the last step, or else the tangent."""
    if behind is None:
        return here.x + length * here.tangent, here.tangent
    s = 1 + length / behind.length
    guess, direction = behind.at(s), behind.velocity(s)
    if curve.hold:  # extrapolation would amplify any drift, as no correction takes it back
        return here.x + curve.hold.without_drift(guess - here.x), curve.hold.without_drift(direction)
    return guess, direction


def _toward(curve: Curve, here: Sample, path: Path, length: float, target: Target) -> Prediction | None:
    metric, point, reach = curve.metric, target.point, STRETCH * length
    for name, index, _, _ in curve.layout.slots:
        if abs(point.values[name] - here.x[index]) > reach * metric.scale[index]:
            return None
    goal = curve.nearest_copy(curve.position(point), here.x)
    distance = metric.norm(goal - here.x)
    if not (distance < reach and metric.dot(goal - here.x, here.tangent) > curve.resolution / MARGIN**2):
        return None
    (guess, direction), stride = path(distance), target.sign * curve.stride(point)
    beside, direction = metric.norm(guess - goal) > MOST_MISS * distance, direction / metric.norm(direction)
    if beside or metric.dot(direction, stride) < ALIGNED * metric.norm(stride):
        return None
    guess = curve.layout.clip(guess + direction * metric.dot(direction, goal - guess))
    return Prediction(guess, direction * metric.weights, distance, target, goal)


def _onto_bound(here: Sample, path: Path, beyond: Prediction, name: str, index: int, limit: float) -> Prediction:
    guess, length = beyond.guess, beyond.length
    for _ in range(SECANTS):
        if guess[index] != here.x[index]:
            length *= abs((limit - here.x[index]) / (guess[index] - here.x[index]))
            guess = path(length)[0]
    guess[index] = limit
    return Prediction(guess, parameter_row(guess, index), float(length), bound=bound_ending(name, limit))
