"""The formulation of a `Problem`'s equilibria, and of the curves that their special points follow."""

from collections.abc import Hashable, Sequence

import numpy as np

from .._bounds import Limits
from .._curve.corrector import correct, parameter_row
from .._curve.curve import Curve
from .._curve.formulation import Formulation
from .._curve.sample import Sample
from .._equilibria.conservation import ConservingCurve, Laws, find_laws
from .._equilibria.model import Model
from .._equilibria.start import converge
from .._problem import Problem
from .._results import Point, Work
from .._stepping.first_sample import first_sample
from .._tracking import curve_system, require_curve
from .._types import Array


class Equilibria(Formulation):
    def __init__(self, problem: Problem, limits: Limits, work: Work) -> None:
        super().__init__(problem, limits, work)
        self.branches: dict[Hashable, ConservingCurve] = {}  # their forks share what is known of the sparsity

    def _model(self, point: Point, free: tuple[str, ...]) -> Model:
        """The fixed parameters are the point's, whatever the problem starts from."""
        parameters = {name: point.values[name] for name in self.problem.parameters}
        return Model(self.problem, parameters, free, self.limits, self.work)

    def solve(self, parameter: str, varies: bool = False) -> tuple[Curve, Sample]:
        model = Model(self.problem, self.problem.parameters, (parameter,), self.limits, self.work)
        curve, x, linear = converge(model, varies)
        self.branches[_key(model)] = curve
        return curve, curve.sample(x, linear, 0.0)

    def start(self, parameter: str) -> tuple[Curve, Sample]:
        curve, sample = self.solve(parameter, varies=True)
        return curve, first_sample(curve, sample.x, parameter_row(sample.x), sample)

    def curve_at(self, point: Point, ends: Sequence[Point] = ()) -> Curve:
        model = self._model(point, point.free)
        x = model.pack(point.state, point.values)
        scale = np.max([other._restart.scale for other in ends or [point] if other._restart], axis=0)
        if ends:  # the stored scale of an unknown that went on to grow vastly is too coarse here
            grown = np.max([np.abs(model.pack(end.state, end.values)) for end in ends], axis=0) > 0.1 * scale
            grown[model.size :] &= [high - low == np.inf for _, _, low, high in model.slots]
            scale = np.where(grown & (x != 0) & (scale > 1e4 * np.abs(x)), 100 * np.abs(x), scale)
        conserves = any("conserved" in other.info for other in (point, *ends))
        if point.curve is not None:
            return curve_system(model, point.curve, scale, point, find_laws(model, x, scale) if conserves else None)
        if _key(model) not in self.branches:
            self.branches[_key(model)] = ConservingCurve(
                model, scale, x, find_laws(model, x, scale) if conserves else None
            )
        return self.branches[_key(model)].fork(scale, x)

    def track(self, point: Point, parameter: str) -> tuple[Curve, Sample]:
        assert point._restart is not None
        model, old_scale = self._model(point, (*point.free, parameter)), point._restart.scale
        require_curve(model, point)
        x = model.pack(point.state, point.values)
        widths = model.parameter_scales(x)
        known = np.append(old_scale[model.size :], 0.0)
        plausible = np.maximum(100 * np.abs(x[model.size :]), known)
        widths = np.maximum(widths, np.where([high - low == np.inf for *_, low, high in model.slots], known, 0.0))
        widths = np.where(plausible > 1e-7 * widths, np.minimum(widths, plausible), widths)
        scale = np.concatenate([old_scale[: model.size], widths])
        curve = curve_system(model, point.kind, scale, point, self._lasting_laws(model, point, scale))
        sample = first_sample(curve, curve.padded(x), curve.padded(parameter_row(x)))
        return curve, correct(curve, sample.x, sample.linear.row, reach=1e-2, heading=sample.tangent)

    def _lasting_laws(self, model: Model, point: Point, scale: Array) -> Laws | None:
        """Those of the point, which must outlast the freeing of the model's last parameter."""
        if "conserved" not in point.info:
            return None
        x = model.pack(point.state, point.values)
        laws, before = find_laws(model, x, scale), find_laws(self._model(point, point.free), x[:-1], scale[:-1])
        if len(laws or ()) < len(before or ()):
            raise ValueError(
                f"changing {model.free[-1]!r} breaks or alters a conservation law of this point "
                f"({point['conserved']}). To track it, replace one equation by the law, with a zero row in mass="
            )
        return laws


def _key(model: Model) -> Hashable:
    return model.free, tuple(value for name, value in model.fixed.items() if name not in model.free)
