"""The one stepper: predictor-corrector steps along whatever `Curve` it is given."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from .._curve.backward_error import verify, vouch
from .._curve.corrector import TOLERANCE, correct
from .._curve.curve import Curve
from .._curve.sample import MARGIN, Accuracy, Ended, Ending, Rejected, Sample
from .._curve.segment import Segment
from .._detection.accounting import UNEXPLAINED, explained
from .._detection.corners import corner_row, find_corner, points_before
from .._detection.forecast import Forecast, forecast
from .._detection.special_points import special_points
from .._neutral.search import PROBE
from .._neutral.sliding import follow, relax
from .._neutral.stability import MEASURABLE, softness
from .._options import Options
from .._results import Point
from .bounds import cut
from .controller import FINEST_LOOK, FIRST_STEP, LEAST_STEP, ControllerState, StepReport, StepSizeController
from .predictor import MOST_MISS, Prediction, Target, predict
from .recovery import FIRST_LOOK, Recovery
from .remeshing import transferred, transferred_step
from .termination import Termination

COSTLY_TOLERANCE = 1e-5  # of the last Newton update, where one more factorization is dear
RESOLVED = 1e-4  # of the step's length, which bounds that update too: a short step needs as good a tangent
REFINED = 0.8  # by which a step is shortened when it is taken again on a finer mesh
USUAL = StepSizeController()


class Stepper:
    """`advance` takes one step. Afterwards `ending` or `arrival` is set if the curve ends there."""

    def __init__(
        self,
        curve: Curve,
        start: Sample,
        length: float,
        options: Options,
        targets: Sequence[Target],
        taken: int = 0,
        controller: StepSizeController = USUAL,
    ) -> None:
        self.controller, self.control, self.targets = controller, ControllerState(length), targets
        self.termination, self.recovery = Termination(curve, start, options, taken), Recovery()
        self.curve, self.here, self.forecast = curve, curve.assess(start, None), Forecast()
        self.behind: Segment | None = None  # the last step, if it can be extrapolated
        self.latest: Segment | None = None  # the last step in any case
        self.stride = length  # the longer of the last two steps
        self.ending: Ending | None = None
        self.arrival: Target | None = None
        self.last_point: Point | None = None  # of an end that the curve itself has located

    def advance(self) -> list[Sample]:
        """The special points within the step, then the point that it reaches. All are on the present `curve`."""
        try:
            if self.latest:
                self._change_mesh(self.here)
            return self._step()
        except Ended as ended:
            self.ending = ended.ending
            return []

    def _step(self) -> list[Sample]:
        causes: list[str] = []
        while (length := self.control.length) > LEAST_STEP:
            curve, here = self.curve, self.here
            troubled = bool(causes or self.forecast.ahead <= length < PROBE)
            self.recovery.before_attempt(curve, here, self.behind, troubled)
            length = min(self.control.length, self.termination.longest_step(curve, here, self.behind))
            prediction = predict(curve, here, self.behind, length, self.targets)
            if prediction.bound and prediction.length <= LEAST_STEP:
                raise Ended(*prediction.bound)
            try:
                return self._attempt(prediction)
            except Rejected as rejected:
                curve.layout.work.rejected_steps += 1
                causes.append(rejected.cause)
                self.control = self.control._replace(length=min(length, prediction.length) * rejected.factor)
            self.termination.after_rejection(self.curve, self.here, causes[-1], self.control.length <= LEAST_STEP)
            with suppress(Rejected):
                if len(causes) < FIRST_LOOK and (corner := find_corner(self.curve, self.here, length)):
                    return self._turn_corner(*corner)
        self.ending = self._own_end(True) or self.termination.at_stall(self.curve, self.here, causes)
        return []

    def _attempt(self, prediction: Prediction) -> list[Sample]:
        curve, a, behind, length = self.curve, self.here, self.behind, prediction.length
        segment = Segment(curve, a, b := self._correct(prediction))
        miss = curve.metric.norm(b.x - prediction.guess) / length if behind else 0.0
        report = StepReport(length, segment.turn, miss, segment.skew(), b.contraction, curve.boldness)
        self.controller.excess(report)  # a step that is too long goes before any test function is evaluated
        if not curve.resolves(b):
            self._change_mesh(b)
            raise Rejected("the mesh does not resolve the solution", REFINED)
        self.recovery.check_force(curve, a, b)
        curve.assess(b, a)
        seen = forecast(segment, behind, self.forecast, lands=prediction.bound is not None)
        report.bend, report.doubt, report.ahead = seen.bend, seen.doubt, seen.ahead
        control = self.controller.judge(self.control, report)
        samples = special_points(segment, seen.pencil, seen.touch if length <= 2 * FINEST_LOOK else None)
        samples += [] if samples and samples[-1].ending else [b]
        if not explained(curve, a, samples):
            self.controller.judge(self.control, replace(report, doubt=UNEXPLAINED))
            samples[-1].doubt = UNEXPLAINED
        if (goal := prediction.goal_at(curve, b)) is not None:
            b.x, b.values = goal, None
        elif curve.hold:
            segment = relax(segment)
        samples, ending = cut(curve, a, samples)
        for sample in samples:
            verify(curve, sample)
        if curve.hold and not ending and samples[-1] is b:
            samples[-1:-1] = self.recovery.check_stability(segment, a, alone=len(samples) == 1)
        self.ending = ending or samples[-1].ending or prediction.bound
        self.arrival = prediction.target if goal is not None and not self.ending else None
        self.control, self.forecast, seen.pencil, segment.last = control, seen, None, None  # frees their factors
        self._move_on(segment)
        return samples

    def _correct(self, prediction: Prediction) -> Sample:
        curve, here, length = self.curve, self.here, prediction.length
        tolerance = min(COSTLY_TOLERANCE if curve.reuses_factors else TOLERANCE, RESOLVED * length)
        if curve.hold:  # the Jacobian's distance from the solution must not hide a held mode's stiffness
            tolerance = min(tolerance, 1 / MEASURABLE if softness(curve, here) < MEASURABLE else TOLERANCE)
        first = here.linear if curve.reuses_factors and not (prediction.target or prediction.bound) else Accuracy.ROUGH
        new = correct(
            curve,
            prediction.guess,
            prediction.row,
            reach=MOST_MISS * length + MARGIN * LEAST_STEP,
            tolerance=tolerance,
            accuracy=Accuracy.NORMAL,
            first=None if self.control.error * length**4 < tolerance / 2 else first,  # one Jacobian will do
            heading=here.tangent,
        )
        if prediction.bound:  # the corrector leaves rounding errors in the entry that it holds
            new.x = np.where(prediction.row != 0, prediction.guess, new.x)
        return new

    def _move_on(self, segment: Segment) -> None:
        """Let the equations and the norm follow the step, and check the run's limits."""
        curve, last, here, metric = self.curve, segment.a, segment.b, self.curve.metric
        self.here, self.stride = here, max(segment.length, self.behind.length if self.behind else 0.0)
        curve.accept(last, here)
        if curve.hold and not (self.ending or self.arrival):
            follow(curve, here)
        if rescaled := curve.metric is not metric:
            self.control = self.control._replace(length=self.control.length * curve.metric.norm(here.tangent))
            for sample in (last, here):
                sample.tangent = sample.tangent / curve.metric.norm(sample.tangent)
                curve.reassess(sample, sample)
        self.behind = self.latest = Segment(curve, last, here) if rescaled else segment
        self.recovery.after_step(curve, here)
        if not (self.ending or self.arrival):
            self.ending = self._own_end(False) or self.termination.after_step(curve, here, segment.length, rescaled)

    def _own_end(self, stalled: bool) -> Ending | None:
        if (end := self.curve.end(self.here, stalled)) and end.point.kind != "regular":
            self.last_point = end.point
        return (end.reason, end.message) if end else None

    def _turn_corner(self, last: Sample, first: Sample) -> list[Sample]:
        curve, self.latest = self.curve, Segment(self.curve, self.here, last)
        samples, ending = cut(curve, self.here, points_before(self.latest, first))
        if samples and samples[-1] is last:
            samples[-1] = corner_row(curve, last, first)
        self.here, self.behind, self.forecast = first, None, Forecast()  # the last step says nothing of the next
        self.control = ControllerState(FIRST_STEP)
        self.ending = ending or samples[-1].ending or self.termination.after_step(curve, first, self.latest.length)
        return [vouch(curve, sample) for sample in samples]

    def _change_mesh(self, sample: Sample) -> None:
        """To one that suits the sample, if the curve has a better one."""
        if curve := self.curve.adapt(sample):
            with suppress(Rejected):
                self.here = transferred(self.here, self.curve, curve)
                self.behind = self.behind and transferred_step(self.behind, self.here, curve)
                self.curve, self.forecast.hint = curve, None
