"""The test functions that every kind of curve shares: that of a fold, and a problem's own events."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from .._problem import Event
from .._types import Array, Function
from .sample import MARGIN, Sample, TestFunction

DERIVATIVE_NOISE = 1e-9  # of a scaled quantity that is built from central differences
CLEAR = 1e3  # a value this many times its noise vouches for the next ones, ...
ALIKE = 4.0  # ... if they are within this factor of it
FLAT_PROBES = 16  # an event that so many errors leave as it is has no noise: what passed for it was a jump
SOLUTION_NOISE = 1e-12  # the relative error of a converged solution


def derivative_noise(sample: Sample, value: float) -> float:
    """The noise of a scaled test function that is built from derivatives."""
    return max(DERIVATIVE_NOISE, MARGIN * sample.offset)


def is_vouched_for(value: float, judged: float, noise: float) -> bool:
    """Whether a value is so like one already `judged` to be clear of its `noise` that it need not be measured."""
    return abs(judged) > CLEAR * noise and 1 / ALIKE < value / judged < ALIKE


def real_number(value: Any, what: str) -> float:
    """What a user's function `what` returned, as a float."""
    array = np.asarray(value)
    if array.size != 1 or array.dtype.kind not in "fiub":
        found = f"shape {array.shape}" if array.size != 1 else repr(value)
        raise ValueError(f"{what!r} must return one real number, but returned {found}")
    return float(array.item())


def event_function(
    name: str, event: Event, call: Callable[[Function, Array], Any], perturbed: Callable[[Array, float], Array]
) -> TestFunction:
    """Its noise is what the error of a solution does to it."""
    where, stop, recent, judged = event.where, event.stop, 0.0, 0.0

    def value(sample: Sample) -> float:
        return real_number(call(event.test, sample.x), name)

    def noise(sample: Sample, value: float) -> float:
        nonlocal recent, judged
        if math.isnan(value) or is_vouched_for(value, judged, recent):
            return recent
        amounts = SOLUTION_NOISE / MARGIN * np.arange(1, 2 + FLAT_PROBES * (abs(value) <= recent))
        changes = (abs(real_number(call(event.test, perturbed(sample.x, k)), name) - value) for k in amounts.tolist())
        change = next(filter(None, changes), 0.0)
        recent, judged = max(recent / 2, MARGIN * change if change < np.inf else 0.0) if change else 0.0, value
        return recent

    return TestFunction(
        name,
        value,
        noise,
        stop=(lambda x: bool(call(stop, x))) if callable(stop) else stop,
        where=None if where is None else lambda sample: bool(call(where, sample.x)),
    )
