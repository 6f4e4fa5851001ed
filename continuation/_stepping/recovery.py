"""What is tried when steps keep failing or stay short: finer differences, and holding or releasing neutral modes."""

from .._curve.backward_error import solves
from .._curve.curve import Curve
from .._curve.neutral_modes import SoftModes
from .._curve.sample import Rejected, Sample
from .._curve.segment import Segment
from .._neutral.search import GAP, hold_near_multiple_point, hold_neutral_modes
from .._neutral.sliding import at_rest, release
from .._neutral.stability import FLIPPED, held_branch_point, held_change, softness

FIRST_LOOK = 3  # troubled steps in a row; ordinary special points are passed with fewer
FARTHEST_REST = 0.2  # in the norm: beyond it, a place of rest belongs to another branch
SOFTENED = 3.0  # a full search is repeated only once the softest free mode has become this much softer
ROUTINE, CAREFUL = 16, 3  # steps between two fittings of the differences; fewer once one has had to shorten them


class Recovery:
    def __init__(self) -> None:
        self.trouble = 0  # attempts since the last easy one
        self.softest = 0.0  # the largest compliance when neutral modes were last looked for
        self.patience = FIRST_LOOK  # it doubles whenever a hold has proved wrong
        self.since_fitted = 0

    def after_step(self, curve: Curve, here: Sample) -> None:
        self.since_fitted = (self.since_fitted + 1) % (ROUTINE if curve.fineness is None else CAREFUL)
        if not self.since_fitted:
            curve.calibrate(here)

    def before_attempt(self, curve: Curve, here: Sample, behind: Segment | None, troubled: bool) -> None:
        self.trouble, self.softest = (self.trouble + 1, self.softest) if troubled else (0, 0.0)
        if not troubled or (behind and self.patience == FIRST_LOOK and hold_near_multiple_point(curve, behind)):
            return
        if self.trouble == self.patience:
            curve.calibrate(here)
        found = not self.trouble % self.patience and SoftModes.search(here.linear, curve.metric, 1)
        if found and found.compliances[0] > SOFTENED * self.softest:
            self.softest = found.compliances[0]
            hold_neutral_modes(curve, here, probe=True)

    def check_force(self, curve: Curve, here: Sample, new: Sample) -> None:
        """Release the held modes, and reject the step to `new`, if the branch itself moves along them."""
        if curve.hold and not solves(curve, new.x):
            rest = at_rest(curve, here, FARTHEST_REST)
            here.x, here.linear, here.values = rest.x, rest.linear, None
            self._release(curve, here, "a nearly neutral mode drifts, and rounding hides where to")

    def check_stability(self, segment: Segment, here: Sample, alone: bool) -> list[Sample]:
        """Likewise if one changes stability and is stiff enough to be followed through its zero. A softer one gives
        its branch point, once that is `alone` in the step."""
        if not (change := held_change(curve := segment.curve, segment.b)):
            return []
        if GAP * min(softness(curve, here), softness(curve, segment.b)) < 1:
            self._release(curve, here, FLIPPED)
        if not alone:
            raise Rejected(FLIPPED)
        return held_branch_point(segment, change)

    def _release(self, curve: Curve, here: Sample, cause: str) -> None:
        self.patience, self.trouble, self.softest = 2 * self.patience, 0, 0.0
        release(curve, here)
        raise Rejected(cause)
