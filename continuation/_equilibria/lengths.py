"""How far the state can move before the residual stops being linear in it."""

from functools import cache

import numpy as np

from .._curve.metric import jitter
from .._linalg.linearization import Jacobian
from .._types import Array
from .model import Model

RUNG = 4.0  # the ratio of successive trial moves
RUNGS = 12  # are tried at a time; the second lot reaches a length of one
REACH = 1e13  # the trial moves span this factor on either side of one, which covers the units that people use
BENT = 0.2  # the share of an equation's change that is not linear, at the length sought
WEAKER = BENT, 1e-2, 1e-4  # the shares that serve instead, for a nonlinear term that saturates while it is small
SMOOTH = 1e-9  # a rung lower, a real bend is at least this share of that; where rounding ends, there is none
SHIFT = 0.0437  # of the bounds' width: takes the parameter off round values, at which terms tend to vanish
JIGGLES = 7e-13, -4e-13  # relative moves that change nothing but the rounding errors
CLEAR = 1e4  # a bend counts if it is this many times the equation's rounding errors
TYPICAL = 0.3  # of the equations must bend, since a few may have next to no linear terms, as in a decayed tail
MOST_ROWS = 211  # equations that are looked at; a prime, so that interleaved fields are all among them
MOST_SINGLY = 32  # unknowns that are worth a ladder of their own; more share one


def rounding_errors(model: Model, x: Array, sizes: Array) -> Array:
    """Of each equation, from second differences over moves that are too small to show any curvature."""
    centre, moves = model.probe(x), (k * jitter(model.size, len(x)) * sizes for k in JIGGLES)
    bends = [np.abs(model.probe(x + 2 * move) - 2 * model.probe(x + move) + centre) for move in moves]
    return np.fmax.reduce(bends, initial=0.0)  # zero where both leave the domain


def bends_within_itself(model: Model, x: Array, jacobian: Jacobian, index: int) -> bool:
    """Whether changing one unknown by half of itself is clearly nonlinear, as for the v of 1/v or log v."""
    if jacobian.precondition is not None:
        return False
    move = np.where(np.arange(len(x)) == index, x / 2, 0.0)
    bends = np.abs(model.probe(x + move) + model.probe(x - move) - 2 * model.probe(x))
    terms = abs(jacobian.matrix) @ np.abs(x[: model.size])
    terms += np.abs(jacobian.columns[:, : len(model.slots)]) @ (SHIFT * model.parameter_scales(x))
    return bool((bends > WEAKER[1] * terms + CLEAR * rounding_errors(model, x, np.abs(x))).any())


class Ladder:
    """Moves the state over ever larger distances, with the free parameters shifted a little from those of x.

    Next to a fold the linear terms vanish, and any move is nonlinear. So a bend counts once it rivals the effect of
    that shift too; or, if the equation saturates before that, where it comes nearest to the linear terms.
    """

    def __init__(self, model: Model, x: Array) -> None:
        self.model, self.rows = model, slice(None, None, model.size // MOST_ROWS + 1)
        shifted = x + model.inward(x, SHIFT)
        here, there = model.probe(x), model.probe(model.clip(shifted))
        self.x, self.value = (shifted, there[self.rows]) if np.isfinite(there).all() else (x, here[self.rows])
        self.effect = np.abs(self.value - here[self.rows])

    def length(self, direction: Array, least: float = 1 / REACH) -> float:
        """The multiple of `direction` at which the equations typically bend or end; zero if none does."""
        move = np.append(direction, np.zeros(len(self.x) - len(direction)))
        changes = np.empty((0, len(self.value)))

        @cache
        def noise(rung: int) -> Array:
            x = self.x + least * RUNG**rung * move
            return rounding_errors(self.model, x, np.abs(x))[self.rows]

        def onsets(effect: Array | float, bent: float = BENT) -> Array:
            """For each equation that has one, the first rung at which its bend grows smoothly past its limit."""
            bends, limits = np.abs(changes[1:] - RUNG * changes[:-1]), bent * (np.abs(changes[1:]) + effect)
            below = (SMOOTH * limits[:-1] < bends[:-1]) & (bends[:-1] < limits[:-1])
            found = below & (bends[1:] >= limits[1:]) & (bends[1:] > RUNG * bends[:-1])
            for rung in np.flatnonzero(found.any(axis=1)).tolist():
                found[rung] &= bends[rung + 1] > CLEAR * noise(rung + 2)
                found[rung + 1 :] &= ~found[rung]
            found[:-1] |= np.isnan(changes[3:]) & (np.abs(changes[2:-1] - changes[1:-2]) > 0)  # the domain ends
            return 2 + np.sort(found.argmax(axis=0)[found.any(axis=0)])

        while least * RUNG ** len(changes) < REACH * max(least * REACH**0.5, 1.0):
            steps = least * RUNG ** np.arange(len(changes), len(changes) + RUNGS)
            more = [self.model.probe(self.x + step * move)[self.rows] - self.value for step in steps.tolist()]
            changes = np.concatenate([changes, more])
            if len(rungs := onsets(self.effect)) > TYPICAL * np.count_nonzero(changes.any(axis=0)):
                break
        for bent in WEAKER:
            rungs = rungs if len(rungs) else onsets(0.0, bent)
        return least * RUNG ** int(rungs[int(TYPICAL * len(rungs))]) if len(rungs) else 0.0

    def lengths(self) -> Array:
        """For each unknown, moved away from zero. Zero for one in which the residual stays linear."""
        if self.model.lengths is None or self.model.lengths[0] != self.x.tobytes():
            self.model.lengths = self.x.tobytes(), self._lengths()
        return self.model.lengths[1].copy()

    def _lengths(self) -> Array:
        state = self.x[: self.model.size]
        outward = np.where(state < 0, -1.0, 1.0)
        if len(state) > MOST_SINGLY:
            # Advection is linear in a uniform move, and shows its length only in an uneven one.
            uneven = np.abs(jitter(len(state), len(self.x))[: len(state)])
            shapes = np.ones(len(state)), state / (np.abs(state).max() or 1.0), uneven
            return np.full(len(state), next(filter(None, map(self.length, filter(np.any, shapes))), 0.0))
        least = np.where(state == 0, 1 / REACH, np.maximum(np.abs(state) / REACH**0.5, REACH**-2))
        lengths = np.array([self.length(*pair) for pair in zip(np.diag(outward), least.tolist(), strict=True)])
        # A difference stencil resists the move of one node, and cancels when all move together.
        together = self.length(lengths, RUNG**-8) if np.count_nonzero(lengths) > 2 else 0.0
        return lengths * min(RUNG * together or 1.0, 1.0)
