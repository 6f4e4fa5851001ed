"""What the stepper and a curve's equations hand each other."""

from collections.abc import Callable
from dataclasses import dataclass, field
from enum import Enum
from typing import Any, Protocol

import numpy as np

from .._stability.spectrum import Spectrum
from .._types import Array

Ending = tuple[str, str]  # the reason and the message of an `End`
MARGIN = 10.0  # on any estimate of an error, since one trial may by chance come out well below it
TINY = 1e-300  # stands for a test function's value while that is lost in noise


class Accuracy(Enum):
    """How good a Jacobian must be. The value is a fitting difference step, relative to an unknown's size."""

    ROUGH = 2e-7  # one-sided; enough to steer Newton's method
    NORMAL = 6e-6  # central; for tangents and the signs of test functions
    PRECISE = 1e-4  # fourth order; for locating special points


class Linearization(Protocol):
    """The Jacobian J of a curve's N − 1 equations in its N unknowns, made square by one more `row`, and factorized.

    It must take a singular matrix, and entries that are not finite, without raising.
    """

    row: Array
    dense: Array | None  # the square matrix, if it is at hand as an array

    def dot(self, vector: Array) -> Array:
        """J @ vector."""

    def solve(self, right: Array, error: float = 0.0) -> Array:
        """The y with ``J @ y = right`` and ``row @ y = 0``. If `dense` is at hand, `right` may have columns.

        An iterative solver may leave this `error` in the norm, but gives two digits at least.
        """

    def null_vector(self) -> Array:
        """The y with ``J @ y = 0`` and ``row @ y = 1``."""

    def sign(self) -> int:
        """Of the square matrix's determinant, up to a factor that the mesh fixes. Zero turns off branch points."""

    def solve_transposed(self, right: Array) -> Array:
        """The transposed square system's solution, less its last entry. Only neutral modes need it."""

    def terms(self, sizes: Array) -> Array | None:
        """The size of each equation, about ``abs(J) @ sizes``. With None, no neutral mode is held."""


@dataclass(slots=True)
class Sample:
    """A converged solution with its linearization."""

    x: Array
    tangent: Array  # of unit length, in the direction of travel
    linear: Any  # the curve's own `Linearization`, or a wrapper that passes on its attributes
    offset: float  # how far from x the linearization was taken
    kind: str = "regular"
    info: dict[str, Any] = field(default_factory=dict)
    tests: list[float] = field(default_factory=list)  # the values of the curve's test functions
    spectrum: Spectrum | None = None  # at a special point, without the critical modes
    critical: int = 0  # how many modes were left out of it
    turning: bool = False  # it is a fold
    corner: bool = False  # two smooth pieces meet there, and differences beside it would mix them
    values: dict[str, float] | None = None
    contraction: float = 0.0  # of the first two Newton updates: about the guess's error over the gap to another branch
    clearance: float = np.inf  # from a branch point to the next one along the curve
    sign: int = 0  # of the determinant bordered by the tangent; 0 if unknown
    ending: Ending | None = None  # set if the curve ends at this point
    doubt: str | None = None  # what cannot be trusted here; the run warns of it once, and adds where


def lost(last: float) -> float:
    """What stands for a test function that is lost in noise: the sign of its `last` value, or none."""
    return TINY if last > 0 else -TINY if last < 0 else 0.0


def no_noise(sample: Sample, value: float) -> float:
    return 0.0


@dataclass(frozen=True)
class TestFunction:
    """A smooth function along a curve, whose changes of sign are special points of one `kind`."""

    __test__ = False  # not for pytest

    kind: str
    value: Callable[[Sample], float]  # NaN where it has no meaning
    noise: Callable[[Sample, float], float] = no_noise  # a value no larger than this has no sign
    stop: bool | Callable[[Array], bool] = False  # whether the curve ends there; it may depend on x
    where: Callable[[Sample], bool] | None = None  # false at a zero that is no special point; it may fill in `info`
    critical: int = 0  # how many rates are zero there, and so are left out of the point's count
    turning: bool = False  # it is a fold's, and gives way to a branch point or an end at the same place
    reason: str = "event"  # of the end that it makes
    given: bool = False  # it is the user's: a function of x alone, which may be as steep as it likes

    def ending(self, x: Array) -> Ending | None:
        stops = self.stop(x) if callable(self.stop) else self.stop
        return (self.reason, f"Ended at its {self.kind!r} point.") if stops else None


class Rejected(Exception):
    """A step failed, and may succeed if it is `factor` times as long."""

    def __init__(self, cause: str, factor: float = 0.5) -> None:
        self.cause, self.factor = cause, factor


class Ended(Exception):
    """The curve cannot be followed beyond its last point."""

    def __init__(self, reason: str, message: str) -> None:
        self.ending: Ending = reason, message
