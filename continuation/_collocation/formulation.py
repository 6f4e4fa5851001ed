"""Takes up curves of functions at stored points."""

from abc import abstractmethod
from collections.abc import Sequence

import numpy as np

from .._curve.corrector import correct, parameter_row
from .._curve.formulation import Formulation, require_trackable
from .._curve.layout import Layout
from .._curve.sample import Sample
from .._results import Point
from .._stepping.first_sample import first_sample
from .._stepping.remeshing import resolved
from .._types import Array
from .condition import Condition
from .curve import CollocationCurve
from .fold import Fold
from .functionals import Cusp, EventCondition
from .singular import BranchPoint

PLAUSIBLE = 100  # a parameter's scale is at most this multiple of its value, however wide its bounds


class CollocationFormulation(Formulation):
    """A subclass gives `start` and `branch_at`."""

    @abstractmethod
    def branch_at(self, point: Point, layout: Layout, known: Array) -> CollocationCurve:
        """A curve on the point's mesh, with no condition. The size of `layout` does not matter."""

    def conditions(self, curve: str | None) -> dict[str, Condition]:
        """By kind, for the points that can be tracked from a curve of that kind; None stands for a branch."""
        if curve is not None:
            return {"cusp": Cusp()} if curve == "fold" else {}
        events = dict(self.problem.events)
        if self.problem.validity is not None:
            events["validity_limit"] = self.problem.validity
        return {"fold": Fold(), "branch_point": BranchPoint()} | {k: EventCondition(k, e) for k, e in events.items()}

    def layout_at(self, point: Point, free: tuple[str, ...]) -> Layout:
        """The fixed parameters are the point's, whatever the problem starts from."""
        return Layout(0, {name: point.values[name] for name in self.problem.parameters}, free, self.limits, self.work)

    def curve_at(self, point: Point, ends: Sequence[Point] = ()) -> CollocationCurve:
        assert point.solution is not None
        known = point.solution.data["scale"] if point._restart is None else point._restart.scale
        curve = self.branch_at(point, self.layout_at(point, point.free), known)
        if point.curve is not None:
            kinds = self.conditions(None)
            kinds = {kind: made for parent in kinds for kind, made in self.conditions(parent).items()} | kinds
            curve.impose(kinds[point.curve], curve.position(point))
        return curve

    def track(self, point: Point, parameter: str) -> tuple[CollocationCurve, Sample]:
        assert point._restart is not None
        require_trackable(point, conditions := self.conditions(point.curve), self.conditions(None))
        layout = self.layout_at(point, (*point.free, parameter))
        known = point._restart.scale[: -len(point.free)]
        curve = self.branch_at(point, layout, np.append(known, freed_scales(layout, point)))
        x = curve.impose(conditions[point.kind], curve.position(point))
        return rising(curve, x)


def freed_scales(layout: Layout, point: Point) -> Array:
    """The scales of the free parameters, of which all but the last were free at the point."""
    assert point._restart is not None
    values = layout.pack(np.empty(0), point.values)
    widths, known = layout.parameter_scales(values), np.append(point._restart.scale[-len(point.free) :], 0.0)
    widths = np.maximum(widths, np.where([high - low == np.inf for *_, low, high in layout.slots], known, 0.0))
    plausible = np.maximum(PLAUSIBLE * np.abs(values), known)
    return np.where(plausible > widths / PLAUSIBLE**3, np.minimum(widths, plausible), widths)


def rising(curve: CollocationCurve, x: Array) -> tuple[CollocationCurve, Sample]:
    """The converged and resolved sample near x, with the last free parameter rising."""
    sample = first_sample(curve, x, parameter_row(x, curve.plain - 1))
    sample = correct(curve, sample.x, sample.linear.row, reach=1e-2, heading=sample.tangent)
    return resolved(curve, sample)  # type: ignore[return-value]
