"""Looks closer wherever a test function dips toward zero.

Each test function, and the bordered Jacobian, is modelled over a step s in [0, 1] by the line through its last two
values and by the parabola through its last three. If the two disagree on the roots within the step, the step may
hide a pair of special points. Roots ahead limit the next step, so that it goes only a little past them.
"""

import cmath
import math
from dataclasses import dataclass, replace

from .._curve.events import derivative_noise
from .._curve.sample import MARGIN, TINY, Sample, lost
from .._curve.segment import Segment
from .._stability.spectrum import Spectrum
from .._types import Array
from .accounting import keep_count
from .branch_points import APART
from .pencil import Pencil, crossings

OVERSHOOT = 1.45  # a step goes this many times as far as the next root, which then lies well inside it
GRAZING = 0.5  # in s: a pair of roots this near the real axis may be real after all
NEAR = 2.4  # in s: roots of the Jacobian further off than this need no closer look
FAR = 20.0  # a function this many times its changes over a step has no root within the next two
STRAIGHT = 1e-9  # with less curvature than this share of the slope, the parabola's roots would cancel
AGREEMENT = 0.3  # of their distance: a rate in one spectrum that is this near to that in another is the same mode
ABRUPT = 50.0  # a curvature that grows this much in one step is the foot of a narrow peak ...
VISIBLE = 2e-3  # ... once it is this large, relative to the function
CLOSE = 1e-3  # in the norm: steps this short are closing in on something already
ON_BOUND = 1e-8  # in the norm: a branch point this near to a bound cannot be bracketed
RESTS = 2  # steps in a row for which a costly Jacobian is not modelled, while no root is near
RECEDING = 0.8  # a root that is still this share of its last distance away is not being approached
DISCREDITED = 3  # after so many false alarms, the determinant and the count of unstable modes are relied on instead
BLURRING = 0.2  # of a derivative's noise: the error itself, as the whole margin would put true folds off
MOST_PAIRS = 8  # complex pairs that are followed, the least damped first
CLOSE_PAIR = "several special points are close together"


@dataclass
class Forecast:
    """What a step shows of itself and of the next. Distances are in the norm, from its end."""

    doubt: str | None = None  # why the step may hide a special point
    ahead: float = math.inf  # the longest next step
    bend: float = 0.0  # the largest second difference, relative to the function
    curvatures: tuple[float, float] = (math.inf, math.inf)  # that over the squared length, in the last two steps
    pencil: Pencil | None = None  # if it has roots nearby
    touch: float | None = None  # the s at which the Jacobian's parabola has a double root
    clear: float = 0.0  # for which it is expected to stay regular
    skipped: int = 0  # for how many steps that has been relied on
    false_alarms: int = 0  # steps in a row that passed a foreseen root of the Jacobian and met none
    hint: Array | None = None  # the mode that matters most, for the next pencil

    def weigh(self, straight: list[complex], curved: list[complex], length: float) -> None:
        if sum(0 < root.real <= 1 and abs(root.imag) < GRAZING for root in curved) != len(crossings(straight)):
            self.doubt = CLOSE_PAIR
        for root in straight + curved:
            if root.real > 1:
                self.ahead = min(self.ahead, OVERSHOOT * abs(root - 1) * length)

    def weigh_values(self, before: float, a: float, b: float, back: float, length: float) -> None:
        """`before` is the value at s = -`back`; NaN if there is none."""
        if -TINY <= a <= TINY or -TINY <= b <= TINY or not -math.inf < a + b < math.inf:
            return
        slope = b - a
        bend = (slope - (a - before) / back) / (1 + back) if before > TINY or before < -TINY else 0.0
        size, steep, curvature = abs(a) + abs(b), abs(slope), abs(bend)
        if self.bend * size < curvature < math.inf:
            self.bend = curvature / size
        if size > FAR * (steep + curvature):
            return
        straight = curved = [complex(-a / slope)] if slope else []
        if STRAIGHT * steep < curvature < math.inf:
            centre = (1 - slope / bend) / 2
            spread = cmath.sqrt(centre * centre - a / bend)
            curved = [centre - spread, centre + spread]
        self.weigh(straight, curved, length)


def forecast(segment: Segment, behind: Segment | None, last: Forecast, *, lands: bool) -> Forecast:
    """Judge a step, given the one `behind` it and that one's forecast. It `lands` if it ends on a bound."""
    curve, a, b, length = segment.curve, segment.a, segment.b, segment.length
    before, back = (behind.a, behind.length / length) if behind else (None, 1.0)
    changed = a.sign != b.sign or (a.spectrum and b.spectrum and a.spectrum.unstable != b.spectrum.unstable)
    clear = curve.reuses_factors and last.clear > (NEAR + OVERSHOOT) * length
    resting = (clear or last.false_alarms >= DISCREDITED) and last.skipped < RESTS and not changed
    new, pencil = Forecast(), None
    if not resting and curve.may_branch(a, b):
        _blur_fold(new, segment, pencil := Pencil(curve, a.linear, b.linear, last.hint), lands)
    for index, (start, end) in enumerate(zip(a.tests, b.tests, strict=True)):
        third, place = (before.tests[index], back) if before else (_halfway(segment, index), -0.5)
        new.weigh_values(third, start, end, place, length)
    if a.tests and curve.test_functions[0].turning and a.tests[0] * b.tests[0] > 0 and _falls_short(segment):
        new.doubt = CLOSE_PAIR
    if counted := a.spectrum and b.spectrum and min(a.spectrum.unstable, b.spectrum.unstable) >= 0:
        _weigh_oscillations(new, before.spectrum if before else None, a.spectrum, b.spectrum, back, length)
    if resting:
        new.clear, new.skipped, new.hint = last.clear - length, last.skipped + 1, last.hint
        new.false_alarms = last.false_alarms
    elif pencil:
        plain = new.doubt, new.ahead, new.bend
        _weigh_jacobian(new, segment, pencil, before, back)
        if new.pencil:
            _weigh_roots(new, segment, new.pencil.roots, lands)
        # A soft mode that turns, as when a front moves, shows a root that stays a step ahead and is never met.
        recedes = last.clear < length and RECEDING * last.clear < new.clear < length
        if counted and not changed and (recedes or (last.false_alarms >= DISCREDITED and new.clear < length)):
            if last.false_alarms >= DISCREDITED:
                new = Forecast(*plain, hint=new.hint, clear=new.clear)
            new.false_alarms = last.false_alarms + 1
    new.curvatures = last.curvatures[1], new.bend / length**2 if behind else math.inf
    if new.bend > VISIBLE and new.curvatures[1] > ABRUPT * max(last.curvatures) and length > CLOSE:
        new.doubt = "a test function begins to change abruptly"
    if new.skipped:  # the Jacobian's own curvature has not gone for not being looked at
        new.curvatures = new.curvatures[0], max(new.curvatures)
    return new


def _blur_fold(new: Forecast, segment: Segment, pencil: Pencil, lands: bool) -> None:
    """Beside a branch point, the tangent's error is the Jacobian's over the distance. Where a fold's test function is
    lost in that, its sign and the count stay as they were. Past the point, at which a pitchfork turns, it has no sign.
    """
    curve, a, b = segment.curve, segment.a, segment.b
    blur = BLURRING * derivative_noise(b, rise := abs(curve.rise(b))) / (rise or TINY)  # within this, it is lost
    if not (blur > APART and b.tests and curve.test_functions[0].value == curve.rise):
        return
    if (distance := segment.length * min((abs(root - 1) for root in pencil.roots), default=math.inf)) < blur:
        if crossings(pencil.roots):  # another mode may have crossed, so the count waits until the point is located
            b.tests[0] = 0.0
        else:
            b.tests[0] = lost(a.tests[0])
            keep_count(a, b)
        new.ahead = OVERSHOOT * distance  # so that the sign is known again before a true fold comes
        if MARGIN * distance < segment.length and not lands:
            new.doubt = "the step ends right beside a branch point"


def _halfway(segment: Segment, index: int) -> float:
    """A third value for the first step's parabola. An event has one on the cubic, with no solve."""
    curve = segment.curve
    function, x = curve.test_functions[index], curve.layout.clip(segment.at(0.5))
    return function.value(replace(segment.a, x=x)) if function.given else math.nan


def _falls_short(segment: Segment) -> bool:
    """Whether the parameter has come less than half as far as the ends' tangents say. At a third, the cubic folds."""
    index, curve = segment.curve.size, segment.curve
    chord, first, last = segment.terms[:, index].tolist()
    expected = (first + last) / 2 * segment.length
    return 2 * chord * expected < expected**2 and abs(expected) > MARGIN * curve.resolution * curve.metric.scale[index]


def _weigh_jacobian(new: Forecast, segment: Segment, pencil: Pencil, before: Sample | None, back: float) -> None:
    curved = None
    if before is not None and (before.linear.dense is None) == (pencil.a.dense is None):
        curved, bend = pencil.curved_roots(before.linear, back)
        new.hint = None if pencil.whole else pencil.leading
        new.bend = max(new.bend, bend / (1 + max((1 / abs(root) for root in curved), default=0.0)))
        nearest = min((abs(root - 1) for root in curved if root.real > 0), default=1 / Pencil.FAINT - 1)
        new.clear = nearest * segment.length
        if nearest > NEAR and segment.a.sign == segment.b.sign:
            return
    # Where a soft mode turns, the line has roots that the parabola shows to be none. Only the parabola's lie ahead.
    grazing = curved is None or any(0 < root.real <= 1 and abs(root.imag) < GRAZING for root in curved)
    if grazing or segment.a.sign != segment.b.sign or not crossings(pencil.roots):
        new.pencil = pencil
    straight, doubt = crossings(pencil.roots) if new.pencil else [], new.doubt
    new.weigh(straight, pencil.roots if curved is None else curved, segment.length)
    if straight:  # locating that crossing looks at all that is near it
        new.doubt = doubt
    pair = [root for root in curved or [] if 0 < root.real <= 1 and abs(root.imag) < GRAZING]
    if len(pair) >= 2 and not crossings(pencil.roots):
        new.touch = sum(pair).real / len(pair)


def _weigh_roots(new: Forecast, segment: Segment, roots: list[complex], lands: bool) -> None:
    """A branch point on a bound cannot be bracketed, so the step's end is marked as one."""
    a, b, length, kind = segment.a, segment.b, segment.length, segment.curve.branch_point
    if lands and kind and (on_bound := sum(abs(root - 1) * length < ON_BOUND for root in roots)):
        b.kind, b.info, b.critical, new.pencil, new.doubt = kind, {"multiplicity": on_bound}, on_bound, None, None
        if a.spectrum and b.spectrum:
            b.spectrum = b.spectrum.without([0j] * on_bound) if b.spectrum.rates else a.spectrum


def _weigh_oscillations(
    new: Forecast, before: Spectrum | None, a: Spectrum, b: Spectrum, back: float, length: float
) -> None:
    """Follow the complex pairs nearest to the imaginary axis through the samples.

    The test function is a pair's mean, which stays smooth where the two meet and become real.
    """
    counts = [[rate.imag > 0 for rate in side.rates or []].count(True) for side in (a, b)]
    if not (a.rates and b.rates and any(counts)):
        return
    pairs = [(_pair_near(a.rates, rate), rate) for rate in _least_damped(b)]
    if counts[0] > counts[1]:
        pairs += [(rate, later) for rate in _least_damped(a) if not (later := _pair_near(b.rates, rate)).imag]
    gained = lost = 0
    for old, later in pairs:
        if _is_neutral(a, old) or abs(old - later) > 2 * max(abs(old), abs(later)):
            continue
        if not (_same_mode(old, later, b) and _same_mode(later, old, a)):
            continue
        past = _pair_near(before.rates, old) if before and before.rates else None
        earlier = past.real if past and _same_mode(past, old, a) else math.nan
        new.weigh_values(earlier, old.real, later.real, back, length)
        if old.imag and later.imag:
            gained += old.real < 0 < later.real
            lost += later.real < 0 < old.real
    if (gained and lost) or (gained != lost and b.unstable - a.unstable != 2 * (gained - lost)):
        new.doubt = CLOSE_PAIR  # the count of unstable modes would not show these crossings


def _same_mode(rate: complex, other: complex, spectrum: Spectrum) -> bool:
    """A partial spectrum may lack a mode that its neighbour lists. So `other` must be nearest to `rate` in its own."""
    nearest = _pair_near(spectrum.rates or [other], rate) if spectrum.partial else other
    return abs(nearest - other) <= AGREEMENT * abs(rate - other)


def _is_neutral(spectrum: Spectrum, rate: complex) -> bool:
    return spectrum.rates is not None and rate in spectrum.rates and spectrum.neutral(spectrum.rates.index(rate))


def _least_damped(spectrum: Spectrum) -> list[complex]:
    rates = [rate for rank, rate in enumerate(spectrum.rates or []) if rate.imag > 0 and not spectrum.neutral(rank)]
    return rates if len(rates) <= MOST_PAIRS else sorted(rates, key=lambda rate: abs(rate.real))[:MOST_PAIRS]


def _pair_near(rates: list[complex], target: complex) -> complex:
    """The rate nearest to `target` or, if that is real, the mean of the two nearest real ones."""
    distances = list(map(abs, [rate - target for rate in rates]))
    nearest = rates[distances.index(min(distances))]
    if nearest.imag:
        return complex(nearest.real, abs(nearest.imag))
    reals = sorted((rate for rate in rates if not rate.imag), key=lambda rate: abs(rate - target))[:2]
    return sum(reals) / len(reals)
