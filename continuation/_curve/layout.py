"""Where the free parameters stand in the vector x = (unknowns, free parameters, auxiliaries), and their bounds."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .._bounds import OPEN, Limits
from .._results import Work
from .._types import Array


class Layout:
    """`size` counts the unknowns. Each of the `slots` is a free parameter's name, index in x, and two bounds."""

    def __init__(
        self, size: int, parameters: Mapping[str, float], free: tuple[str, ...], limits: Limits, work: Work
    ) -> None:
        self.size, self.free, self.limits, self.work = size, free, limits, work
        # NumPy floats, so that a formula gives NaN outside its domain and not a complex number or an exception.
        self.fixed: dict[str, Any] = {name: np.float64(value) for name, value in parameters.items()}
        self.slots = [(name, size + offset, *limits.get(name, OPEN)) for offset, name in enumerate(free)]
        self.measure_limits = {name: pair for name, pair in limits.items() if name not in parameters}
        self.widest = max([0.0, *(high - low for _, _, low, high in self.slots if high - low < np.inf)])

    def resized(self, size: int) -> "Layout":
        return Layout(size, self.fixed, self.free, self.limits, self.work)

    def pack(self, unknowns: Array, values: Mapping[str, float]) -> Array:
        return np.concatenate([unknowns, [values[name] for name in self.free]])

    def parameters(self, x: Array) -> dict[str, float]:
        """A new dict of all parameters, which a user's function may change."""
        parameters = {**self.fixed}
        for name, index, _, _ in self.slots:
            parameters[name] = x[index]
        return parameters

    def clip(self, x: Array) -> Array:
        """Move the free parameters, in place, to within their bounds."""
        for _, index, low, high in self.slots:
            if not low <= x[index] <= high:
                x[index] = high if x[index] > high else low
        return x

    def within(self, x: Array) -> bool:
        for _, index, low, high in self.slots:  # noqa: SIM110 - a generator costs more than the test
            if not low <= x[index] <= high:
                return False
        return True

    def parameter_scales(self, x: Array) -> Array:
        """The width of each free parameter's bounds or, where a side is open, a guess from the values at hand."""
        scales = []
        for _, index, low, high in self.slots:
            known = [abs(value) for value in (x[index], x[index] - low, high - x[index]) if abs(value) < np.inf]
            scales.append(high - low if high - low < np.inf else max(known) or 1.0)
        return np.array(scales)

    def inward(self, x: Array, share: float) -> Array:
        """A move of each free parameter by this share of its scale: upward, if there is room."""
        move = np.zeros(len(x))
        for (_, index, _, high), shift in zip(self.slots, share * self.parameter_scales(x), strict=True):
            move[index] = shift if x[index] + shift <= high else -shift
        return move
