"""The limits and choices of a run."""

import math
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Literal, TypeAlias, TypedDict

Keep: TypeAlias = Literal["all", "special"] | int


class RunOptions(TypedDict, total=False):
    """The keyword arguments that every kind of run takes; `Options` has their defaults."""

    max_step: float | None
    max_steps: int
    max_growth: float
    keep: Keep


@dataclass(frozen=True)
class Options:
    max_step: float | None = None
    max_steps: int = 5000
    max_growth: float = 1e12
    keep: Keep = "all"

    def __post_init__(self) -> None:
        if self.max_step is not None and not (isinstance(self.max_step, Real) and 0 < self.max_step <= 0.2):
            raise ValueError(f"max_step is a share of the bounds' width, above 0 and up to 0.2, not {self.max_step!r}")
        if not (isinstance(self.max_growth, Real) and 1 < self.max_growth < math.inf):
            raise ValueError(f"max_growth must be a finite number above 1, not {self.max_growth!r}")
        object.__setattr__(self, "max_step", self.max_step and float(self.max_step))
        object.__setattr__(self, "max_growth", float(self.max_growth))
        object.__setattr__(self, "max_steps", whole_number("max_steps", self.max_steps, 1))
        if self.keep not in ("all", "special"):
            object.__setattr__(self, "keep", whole_number("keep", self.keep, 1, "'all', 'special' or "))


def whole_number(name: str, value: object, least: int, others: str = "") -> int:
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise ValueError(f"{name} must be {others}a whole number from {least} up, not {value!r}")
    return int(value)
