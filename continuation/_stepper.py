"""The one stepper: pseudo-arclength steps along whatever curve a `System` poses."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ._corrector import DOMAIN, OUTSIDE, Rejected, correct
from ._detection import special_points, stops
from ._differences import Accuracy
from ._foresight import COSTLY, Outlook, crossings, look
from ._options import Options
from ._region import Ending, Region, bound_ending
from ._scales import balanced
from ._segment import Segment
from ._system import Sample, System
from ._types import Array

# Lengths are in the scaled norm, and angles in radians.
FIRST_STEP = 2.3e-3
FINE_STEP = 3e-4  # shorter steps are near something degenerate, and get precise derivatives
FINEST_LOOK = 3e-6  # test functions ask for no shorter step: what they would see there is rounding
LEAST_STEP = 1e-10
TURN, MOST_TURN = 0.15, 0.4
MISS, MOST_MISS = 0.01, 0.25  # the corrector's distance over the step's length
GROWTH = 2.3
SHARE = 0.0347  # of the bounds' width; not a round number, so that steps do not land on round special points


@dataclass(frozen=True, eq=False)
class Target:
    """A known solution at which the branch ends if it passes through it, travelling along `heading`."""

    x: Array
    heading: Array


class Stepper:
    """`advance` takes one step. Afterwards `ending` or `arrival` is set if the curve ends there."""

    def __init__(self, system: System, start: Sample, step: float, options: Options, targets: list[Target]) -> None:
        self.system, self.model, self.options, self.targets = system, system.model, options, targets
        self.region = Region(system)
        self.here = system.assess(start, None)
        self.behind: Segment | None = None
        self.step = self.taken = self.stride = step
        self.origin, self.first_scale = start.x, system.metric.scale
        self.count, self.last_leap, self.close = 0, -10, False
        self.finest = FINEST_LOOK
        self.trouble = 0.0  # recent rejections, and steps that the test functions kept short
        self.no_hold_until = 0
        self.promise = math.inf
        self.bold = self.wary = self.closing = False
        self.bends = math.inf, math.inf  # how curved the test functions were in the last two steps
        self.trail = [(start.x, start.tangent)]  # the last two of the points that lie a good way apart
        self.outlook = Outlook()
        self.ending: Ending | None = None
        self.arrival: Target | None = None

    def advance(self) -> list[Sample]:
        """The special points within the step, then the point that it reaches."""
        if self.trouble > 2.5:
            self._hold_neutral_modes()
        step, causes = min(self.step, self._longest_step()), list[str]()
        if 0.8 < self.promise / step < 1.3 and step > 2 * self.finest and not self.bold:
            step = 0.6 * self.promise  # never end a step next to a branch point, where two branches are close
        while step > LEAST_STEP:
            try:
                return self._try(step)
            except Rejected as rejected:
                self.model.work.rejected_steps += 1
                causes.append(rejected.cause)
                step = min(step, self.taken) * rejected.factor
                if len(causes) == 3:
                    self._calibrate()
                self.trouble += 1
                if self.trouble > 2.5 and self._hold_neutral_modes():
                    step = self.step
        return self._stall(causes or ["the steps became too short"])

    def _try(self, step: float, leap: bool = False) -> list[Sample]:
        system, a = self.system, self.here
        guess, row, step, target, bound = self._aim(step, leap)
        if bound and step <= LEAST_STEP:
            self.ending = bound
            return []
        self.taken = step
        b = self._correct(guess, row, step, exact=bool(target or bound), reach=(5 if leap else MOST_MISS) * step)
        if system.hold:
            b = self._relieve(b, row, step)
        miss = system.metric.norm(b.x - guess)
        arrived = target is not None and system.metric.norm(b.x - target.x) < 1e-7 + 10 * b.offset
        if target and arrived:
            b.x = target.x
        segment = Segment(system, a, b)
        if not leap:
            self._check_geometry(segment, miss / step)
        outlook = self._look(segment, miss / step, leap, lands=bound is not None)
        touch = outlook.touch if step <= 2 * FINEST_LOOK else None
        samples = special_points(system, segment, outlook.pencil, touch)
        stopped = stops(system, samples)
        samples, self.ending = self.region.cut(a, samples if stopped else [*samples, b])
        if self.ending is None and stopped:
            self.ending = "event", f"Ended at its {samples[-1].kind!r} point."
        self.ending = self.ending or bound
        self.arrival = target if arrived and self.ending is None else None
        self._accept(segment, outlook, step, miss, leap)
        return samples

    def _predict(self, step: float, leap: bool) -> tuple[Array, Array]:
        if self.behind is None or leap:
            return self.here.x + step * self.here.tangent, self.here.tangent
        s = 1 + step / self.behind.length
        guess, hold = self.behind.at(s), self.system.hold
        if hold:  # extrapolation would amplify any drift, as no correction takes it back
            guess = self.here.x + hold.without_drift(guess - self.here.x, self.system.metric)
        return guess, self.behind.direction(s)

    def _aim(self, step: float, leap: bool) -> tuple[Array, Array, float, Target | None, Ending | None]:
        """The guess and the row for the corrector, with the step shortened to meet a target or a bound."""
        metric, a = self.system.metric, self.here
        aimed = None
        for target in self.targets:
            offset = target.x - a.x
            distance = metric.norm(offset)
            if 1e-9 < distance < (step if aimed else 1.2 * step) and offset.dot(a.tangent * metric.weights) > 0:
                guess, direction = self._predict(distance, leap)
                aligned = direction.dot(target.heading * metric.weights) > 0.8 * metric.norm(target.heading)
                if aligned and metric.norm(guess - target.x) < 0.25 * distance:
                    aimed, step = target, distance
        guess, direction = self._predict(step, leap)
        row, bound = direction * metric.weights, None
        if aimed:
            guess += direction * row.dot(aimed.x - guess)
        for name, index, low, high in self.model.slots:
            limit = min(max(guess[index], low), high)
            if abs(guess[index] - limit) > 1e-13 * metric.scale[index]:
                for _ in range(3):
                    if guess[index] != a.x[index]:
                        step = min(step * abs((limit - a.x[index]) / (guess[index] - a.x[index])), 2 * step)
                        guess = self._predict(step, leap)[0]
                row = np.zeros(len(guess))
                guess[index], row[index], aimed, bound = limit, 1.0, None, bound_ending(name, limit)
        return self.model.clip(guess), row, step, aimed, bound

    def _correct(self, guess: Array, row: Array, step: float, exact: bool, reach: float) -> Sample:
        system = self.system
        first = None if self.close or step < FINE_STEP else Accuracy.ROUGH
        return correct(
            system,
            guess,
            row,
            reach=reach + 1e-9,
            tolerance=max(min(1e-5 if system.size > COSTLY else 1e-6, 1e-4 * step), 1e-12),
            accuracy=Accuracy.PRECISE if step < FINE_STEP else Accuracy.NORMAL,
            first=self.here.linear if system.reuses_factors and not (exact or self.close) else first,
            heading=self.here.tangent,
        )

    def _check_geometry(self, segment: Segment, miss: float) -> None:
        if not segment.turn < MOST_TURN:
            raise Rejected("the branch turns sharply", max(0.2, min(0.5, 1.5 * TURN / segment.turn)))
        # On one smooth arc the chord bisects the two tangents. After a jump to another branch it does not.
        mean = (segment.a.tangent + segment.b.tangent) * (0.5 * segment.length)
        if self.system.metric.norm(mean - segment.chord) > 0.1 * segment.length + 1e-9 or miss > MOST_MISS + 1e-3:
            raise Rejected("the tangent does not point along the branch")

    def _look(self, segment: Segment, miss: float, leap: bool, lands: bool) -> Outlook:
        system, behind, b = self.system, self.behind, segment.b
        system.assess(b, segment.a)
        back = behind.length / segment.length if behind else 1.0
        outlook = look(system, behind.a if behind and not leap else None, segment.a, b, back, self.outlook)
        at_end = [abs(root - 1) for root in outlook.pencil.roots] if outlook.pencil else []
        if lands and system.curve is None and (count := sum(gap * segment.length < 1e-8 for gap in at_end)):
            b.kind, b.info, outlook.pencil = "branch_point", {"multiplicity": count}, None  # exactly on the bound
        elif not leap and self.taken > 2 * FINEST_LOOK:
            if not outlook.resolved and self.taken > 2 * self.finest and not self.bold:
                raise Rejected("several special points are close together")
            crossed = b.sign != segment.a.sign or (outlook.pencil and crossings(outlook.pencil.roots))
            if self.taken > max(1.1 * self.promise, 2 * self.finest) and not crossed and not self.bold:
                # Where two branches cross at a small angle, the corrector may have changed over to the other one.
                raise Rejected("a branch point that lay ahead was not met", 0.7 * self.promise / self.taken)
            if (
                outlook.bend > max(2e-3, 50 * max(self.bends) * segment.length**2)
                and self.taken > 1e-3
                and not system.curve
            ):
                self.wary = True
                raise Rejected("a test function begins to change abruptly")
            if min(at_end, default=np.inf) < min(max(0.01, 50 * miss), 0.2) and not lands:
                raise Rejected("the step ends on a branch point", 0.6)
        return outlook

    def _accept(self, segment: Segment, outlook: Outlook, step: float, miss: float, leap: bool) -> None:
        system, a, b = self.system, segment.a, segment.b
        growth = min(GROWTH, TURN / (segment.turn + 1e-9))
        if self.behind:
            growth = min(growth, (MISS * step / (miss + 1e-300)) ** (1 / 3))
        looked = max(step * max(outlook.longest, 0.15), self.finest)
        self.step = min(step * max(growth, 0.3), looked)
        # Several modes that turn singular together are hard to resolve from close by, so step right across them.
        ahead = [abs(root - 1) * step for root in outlook.pencil.roots if root.real > 1] if outlook.pencil else []
        ahead = [distance for distance in ahead if distance < 2e-3]
        self.closing = bool(ahead) or (self.closing and step < 1e-2)
        self.bold = len(ahead) > 1 and not self.bold
        if self.bold:
            self.step = min(step * GROWTH, 2.1 * max(ahead))
        self.bends = self.bends[1], outlook.bend / segment.length**2 if self.behind else math.inf
        self.promise = outlook.promise * segment.length
        self.wary = self.wary and self.bends[1] >= self.bends[0] and step > 1e-3
        if self.wary:
            self.step = min(self.step, 0.8 * step)
        # Noise can look like endless dips. The longer they hold the step at its floor, the higher that rises.
        self.finest = self.finest * 1.3 if step <= 2 * self.finest else max(self.finest / 1.1, FINEST_LOOK)
        self.stride = max(step, self.behind.length if self.behind else 0.0)
        self.here, self.outlook, self.close = b, replace(outlook, pencil=None), miss < 1e-7
        self.count += 1
        system.anchor(b)
        changed = system.metric.cover(b.x)
        if self._learn_scale(a, b) or changed:
            system.adopt_scale()
            ratio = system.metric.norm(b.tangent)
            self.step *= ratio
            a.tangent, b.tangent = a.tangent / system.metric.norm(a.tangent), b.tangent / ratio
            for sample in (a, b):
                system.assess(sample, sample)
            segment = Segment(system, a, b)
            self.ending = self.ending or self._escape()
        self.behind = None if leap else segment
        self.trouble = 0.85 * self.trouble + 0.6 * (self.step == looked < 0.02)
        if system.metric.norm(b.x - self.trail[-1][0]) > 0.02:
            self.trail = [self.trail[-1], (b.x, b.tangent)]
        if system.hold:
            system.hold = system.hold.turned(b.linear, system.metric)
            system.renew(b)
        if self.count % (16 if system.fineness is None else 3) == 0:
            self._calibrate()
        if self.count >= self.options.max_steps and not self.ending and not self.arrival:
            self.ending = "max_steps", f"Took max_steps={self.count} steps. Raise it, or bound a measure."

    def _learn_scale(self, a: Sample, b: Sample) -> bool:
        """Find a scale for the unknowns that had none and have begun to move."""
        known = self.system.metric.known
        if known.all() or not (moving := (known == 0) & (a.x != b.x)).any():
            return False
        guess = balanced(b.linear.jacobian, known) if self.system.curve is None else known
        guess = np.maximum(guess, 10 * np.abs(b.x - a.x) / self.taken)
        self.system.metric.set(np.where(moving, guess, known))
        self.first_scale = np.where(moving, guess, self.first_scale)
        return True

    def _hold_neutral_modes(self) -> bool:
        """Steps keep failing: see whether a neutral mode is the cause."""
        system, here = self.system, self.here
        self.trouble = 1.0
        if len(self.trail) < 2 or self.count < self.no_hold_until or not here.sign:
            return False
        x, tangent = self.trail[0]
        earlier = system.sample(x, system.linearize(x, tangent * system.metric.weights, Accuracy.PRECISE), 0.0)
        spectrum = system.spectrum(earlier)
        if not system.hold_neutral_modes(here, earlier, spectrum.unstable if spectrum else None):
            return False
        self.step, self.behind = max(self.step, FIRST_STEP), None
        return True

    def _relieve(self, sample: Sample, row: Array, step: float) -> Sample:
        """Move the held modes as far as a measurable force asks, or let go of them if that is far."""
        system = self.system
        assert system.hold is not None
        strain, update = system.hold.strain(sample.linear, system.metric, system.residual(sample.x))
        if strain > 1e-10 and system.metric.norm(update) < 0.05 * step:
            return self._correct(self.model.clip(sample.x - update), row, step, exact=True, reach=step)
        if strain > 1e-8:
            system.hold, self.no_hold_until, self.behind = None, 2 * self.count, None
            system.renew(self.here)
            raise Rejected("a nearly neutral mode drifts, and rounding hides where to")
        return sample

    def _calibrate(self) -> None:
        self.system.calibrate(self.here.x, self.here.linear.jacobian)

    def _longest_step(self) -> float:
        """No bounded parameter or measure moves by more than `max_step` of its range."""
        here = self.here
        share = self.options.max_step or SHARE * (2 if self.system.size > COSTLY and self.count > 20 else 1)
        longest = 7 * (self.options.max_step or SHARE)
        for _, index, low, high in self.model.slots:
            span = high - low
            if span == math.inf:
                span = max(self.first_scale[index], 6 * abs(here.x[index] - self.origin[index]))
            longest = min(longest, share * span / (abs(float(here.tangent[index])) + 1e-300))
        if self.behind:
            for name, (low, high) in self.region.limits.items():
                change = abs(self.system.values(here)[name] - self.system.values(self.behind.a)[name])
                if change > 0:
                    longest = min(longest, max(share * (high - low) / change, 0.3) * self.behind.length + self.finest)
        return longest

    def _escape(self) -> Ending | None:
        """The branch goes to infinity if it has grown vastly and is not still on its way to a bound."""
        here, growth = self.here, self.options.max_growth
        if (np.abs(here.x - self.origin) <= growth * self.first_scale).all():
            return None
        if any(abs(here.tangent[index]) > 1e-3 * (high - low) for _, index, low, high in self.model.slots):
            return None
        return "unbounded", f"Grew by more than max_growth={growth:g}, so it seems to go to infinity. Bound a measure."

    def _stall(self, causes: list[str]) -> list[Sample]:
        """No step succeeds. Leap over what may be a corner or a degenerate point, or else end."""
        for name, index, *limits in self.model.slots:
            for limit in limits:
                if abs(self.here.x[index] - limit) < 1e-9 * self.system.metric.scale[index] and self.count:
                    if causes[-1] == OUTSIDE or self.here.tangent[index] * (limit - self.origin[index]) > 0:
                        self.ending = bound_ending(name, limit)
                        return []
        if self.closing and self.system.curve is not None:
            self.ending = (
                "degenerate",
                "Ends where its defining equations are singular, as where it meets another curve.",
            )
            return []
        if self.count >= self.last_leap + 5 and DOMAIN not in causes[-3:]:
            self.last_leap = self.count
            for step in (1e-4, 1e-3, 1e-2):
                try:
                    return self._try(step, leap=True)
                except Rejected as rejected:
                    causes += [DOMAIN] * (rejected.cause == DOMAIN and step == 1e-4)
        if DOMAIN in causes[-3:]:
            self.ending = "domain", "The residual is not finite beyond this point: the model's domain ends here."
        else:
            cause = max(causes, key=causes.count)
            advice = "Check that the residual is smooth, and that its solutions are isolated."
            if self.model.problem.jacobian is not None:
                advice = f"Compare the Jacobian with differences by check_jacobian(problem, end.point). {advice}"
            self.ending = "stalled", f"No step succeeds, however short: {cause}. {advice}"
        return []
