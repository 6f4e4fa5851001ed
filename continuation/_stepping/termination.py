"""The limits of a run: how long a step may be, and why a curve ends short of its bounds."""

import math
from collections.abc import Sequence

import numpy as np

from .._curve.backward_error import NOT_SOLVED
from .._curve.corrector import DIVERGED, DOMAIN
from .._curve.curve import Curve
from .._curve.sample import Ended, Ending, Sample
from .._curve.segment import Segment
from .._detection.pencil import NEAR, distance_to_singular
from .._options import Options
from .bounds import bound_ending
from .controller import FINEST_LOOK

SHARE = 0.0347  # of the bounds' width in a step; not a round number, so that steps miss round special points
STATE_SHARES = 7  # a step's length in the norm is at most this many of those
OPEN_SPAN = 6  # an open side stands for a bound this many times as far as the branch has come
COSTLY = 2000  # unknowns, above which a curve that already has enough rows to plot gets half as many more
ENOUGH_ROWS = 25
JUMP = 1 / 3  # a measure may jump, so it cuts a step to no less than this share of the last
CRAWL = 100, 1e-3  # so many steps that cover so little are a stall
HEADING_OUT = 1e-3  # of the bounds' width for each unit of length: a branch this steep will reach them
TOUCHING = 1e-9  # in the norm, the distance from a bound at which no step is left
ASYMPTOTE = 1e-13  # and the distance that is lost in a parameter's rounding


class Termination:
    """Follows one direction of one curve."""

    def __init__(self, curve: Curve, start: Sample, options: Options, taken: int) -> None:
        self.options, self.count = options, taken  # of steps, those before a resumed run included
        self.recent: list[float] = []  # the lengths of the last ones
        self.origin, self.first_scale = start.x[curve.size :], curve.metric.scale[curve.size :]
        self.first_size = float(np.maximum(np.abs(start.x), curve.metric.scale)[: curve.size].max())

    def longest_step(self, curve: Curve, here: Sample, behind: Segment | None) -> float:
        """No bounded parameter or measure moves by more than `max_step` of its range."""
        share = self.options.max_step or SHARE
        longest = min(STATE_SHARES * share, curve.longest_step(here))
        if not self.options.max_step and curve.size > COSTLY and self.count >= ENOUGH_ROWS:
            share *= 2
        for offset, (_, index, low, high) in enumerate(curve.layout.slots):
            span = high - low
            if span == math.inf:
                span = max(self.first_scale[offset], OPEN_SPAN * abs(here.x[index] - self.origin[offset]))
            if rate := abs(here.tangent.item(index)):
                longest = min(longest, share * span / rate)
        for name, (low, high) in curve.layout.measure_limits.items():
            if behind and (change := abs(curve.values(here).get(name, 0) - curve.values(behind.a).get(name, 0))) > 0:
                longest = min(longest, max(share * (high - low) / change, JUMP) * behind.length + FINEST_LOOK)
        return longest

    def after_step(self, curve: Curve, here: Sample, length: float, rescaled: bool = False) -> Ending | None:
        self.count, self.recent = self.count + 1, [length, *self.recent[: CRAWL[0] - 1]]
        if len(self.recent) == CRAWL[0] and sum(self.recent) < CRAWL[1]:
            return stalled(curve, "the steps stay minute")
        if rescaled and self._escapes(curve, here):  # a norm follows any vast growth
            advice = "so it seems to go to infinity. Bound a measure."
            return "unbounded", f"Grew by more than max_growth={self.options.max_growth:g}, {advice}"
        if self.count >= self.options.max_steps:
            return "max_steps", f"Took max_steps={self.options.max_steps} steps. Raise it, or bound a measure."
        return None

    def _escapes(self, curve: Curve, here: Sample) -> bool:
        """The branch has grown vastly, and is not still on its way to a bound."""
        moves, slots = abs(here.x[curve.size :] - self.origin) / self.first_scale, curve.layout.slots
        grown = max(abs(here.x[: curve.size]).max() / self.first_size, *moves) > self.options.max_growth
        return grown and not any(abs(here.tangent[index]) > HEADING_OUT * (high - low) for _, index, low, high in slots)

    def after_rejection(self, curve: Curve, here: Sample, cause: str, last: bool) -> None:
        """End a curve that tends to a bound without reaching it, or whose `last` attempt fails beside one."""
        distance = TOUCHING if last else ASYMPTOTE * (cause in (DIVERGED, NOT_SOLVED))
        for name, index, low, high in curve.layout.slots if self.recent else []:
            limit = high if here.tangent[index] > 0 else low
            if abs(here.x[index] - limit) < distance * curve.metric.scale[index]:
                raise Ended(*bound_ending(name, limit))

    def at_stall(self, curve: Curve, here: Sample, causes: Sequence[str]) -> Ending:
        """Why no step succeeds, given the `causes` of their rejection."""
        if DOMAIN in causes:
            return "domain", "The residual is not finite beyond this point: the model's domain ends here."
        if not curve.branch_point and distance_to_singular(curve, here) < NEAR:
            return "degenerate", "Ends where its defining equations are singular, as where it meets another curve."
        return stalled(curve, max(causes, key=causes.count, default="the steps became too short"))


def stalled(curve: Curve, cause: str) -> Ending:
    advice = "Check that the residual is smooth, and that its solutions are isolated."
    if any(getattr(curve.problem, name, None) is not None for name in ("jacobian", "sparsity")):
        advice += " check_jacobian(problem, end.point) tells whether the Jacobian is to blame."
    return "stalled", f"No progress, however short the step: {cause}. {advice}"
