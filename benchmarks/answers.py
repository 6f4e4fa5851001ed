"""What a run found, and how far that is from the truth."""

from collections.abc import Sequence
from dataclasses import dataclass

import continuation as ct

TOLERANCE = 1e-8
LEAST_POINTS = 30


@dataclass(frozen=True)
class Answer:
    """The number of points traced, and the parameter at each special point."""

    points: int
    special: Sequence[float]
    note: str = ""

    def error(self, exact: Sequence[float]) -> float | None:
        """The largest relative distance from an exact value to the nearest one found."""
        if not self.special:
            return None
        return max(min(abs(found / value - 1) for found in self.special) for value in exact)


class WrongAnswer(Exception):
    """A result of the toolkit fails a check."""


def require(condition: object, fault: str) -> None:
    if not condition:
        raise WrongAnswer(fault)


def branch_answer(branch: ct.Branch, parameter: str, kinds: Sequence[str]) -> Answer:
    """The answer of a branch that must run from bound to bound through special points of these kinds."""
    for end in branch.ends:
        require(end.reason == "bound", f"the branch ends early: {end.message}")
    found = [point.kind for point in branch.points()]
    require(found == list(kinds), f"the special points are {found}, not {list(kinds)}")
    require(len(branch) >= LEAST_POINTS, f"the curve has only {len(branch)} points")
    return Answer(len(branch), [point[parameter] for point in branch.points()])
