"""How the public calls get curves of connections: from a guess, from the end of a family of cycles, or from a point."""

from collections.abc import Iterator, Sequence

import numpy as np

from .._bounds import OPEN, listed
from .._collocation.condition import Condition
from .._collocation.curve import mesh_of
from .._collocation.formulation import CollocationFormulation, freed_scales
from .._curve.corrector import parameter_row
from .._curve.curve import Curve
from .._curve.layout import Layout
from .._curve.sample import Rejected, Sample
from .._cycles.equilibria import Equilibrium
from .._cycles.field import Field
from .._problem import Problem
from .._results import Point
from .._stepping.first_sample import first_sample
from .._types import Array
from .curve import UNFOLDED, ConnectionCurve
from .ends import BESIDE
from .equations import ConnectionEquations, Shape
from .from_guess import count_error, from_guess, melnikov
from .guess import completed, equilibrium_near, sampled, sizes_of
from .start import Found, Sketch, converge
from .takens import Takens, loop_mesh

LOOPS = "homoclinic", "heteroclinic"
FIRST_LOOP, SMALLER, TRIES = 1e-2, 2.0, 12  # the scaled size of the first loop; by how much its rate is cut, how often


class Loop(Condition):
    """The curve in two free parameters, neither of which is an unknown. It needs no further equation."""

    def __init__(self, kind: str) -> None:
        self.kind = kind


class Connections(CollocationFormulation):
    continues = frozenset({*LOOPS, "bogdanov_takens"})

    def solve(self, parameter: str) -> Found:
        problem, unknowns = self.problem, self.problem.unknowns
        parameters = {name: np.float64(value) for name, value in (problem.parameters | unknowns).items()}
        times, states = sampled(problem.guess, problem.start.size)
        field, sizes = self._field(states[0], parameters), sizes_of(states)
        sizes = completed(Equilibrium(field, states[0], parameters, sizes), np.abs(states).max(axis=0) == 0)
        ends = (
            equilibrium_near(field, states[k], parameters, sizes, word) for k, word in ((0, "starts"), (-1, "ends"))
        )
        layout = Layout(0, problem.parameters, (parameter,), self.limits, self.work)
        scales = {name: self._scale(name, value) for name, value in unknowns.items()}
        return from_guess(Sketch(times, states, *ends), layout, scales)

    def start(self, parameter: str) -> tuple[Curve, Sample]:
        curve, sample = self.solve(parameter)
        if curve.posed.shape.unfolded and abs(sample.tangent[curve.system.values + curve.posed.resting]) > np.sqrt(
            UNFOLDED
        ):
            raise ValueError(
                f"the orbit does not persist as {parameter!r} changes, which breaks the symmetry or conservation law "
                f"that it has at the start: {count_error(curve.posed.shape, len(self.problem.unknowns))}"
            )
        return curve, first_sample(curve, sample.x, parameter_row(sample.x))

    def _field(self, state: Array, parameters: dict) -> Field:
        field = Field(self.problem, state, parameters)
        if field.projector is not None:
            raise ValueError(
                "connections need a regular mass matrix and no constraints; eliminate the algebraic unknowns"
            )
        return field

    def _scale(self, name: str, value: float) -> float:
        low, high = self.limits.get(name, OPEN)
        return high - low if high - low < np.inf else abs(value) or 1.0

    def conditions(self, curve: str | None) -> dict[str, Condition]:
        return {} if curve in LOOPS else super().conditions(curve)

    def branch_at(self, point: Point, layout: Layout, known: Array) -> ConnectionCurve:
        solution, unknowns = point.solution, tuple(getattr(self.problem, "unknowns", ()))
        assert solution is not None
        field = self._field(point.state, layout.fixed | {name: point[name] for name in unknowns})
        posed = ConnectionEquations(
            field, Shape.of(solution.data), layout.fixed, (*unknowns, *layout.free), len(layout.free)
        )
        if posed.unknowns != len(solution.data["unknowns"]):
            raise ValueError("the orbit was found with other unknowns; pass the problem that it was traced with")
        x = layout.pack(np.append(solution.y.T, solution.data["unknowns"]), point.values)
        return ConnectionCurve(posed, mesh_of(solution, solution.x[0], solution.x[-1]), layout, known, x)

    def curve_at(self, point: Point, ends: Sequence[Point] = ()) -> ConnectionCurve:
        if point.curve not in LOOPS:
            return super().curve_at(point, ends)  # type: ignore[return-value]
        assert point.solution is not None and point.curve is not None
        curve = self.branch_at(point, self.layout_at(point, point.free), point.solution.data["scale"])
        curve.impose(Loop(point.curve), curve.position(point))
        return curve

    def track(self, point: Point, parameter: str) -> tuple[Curve, Sample]:  # type: ignore[override]
        if point.kind not in self.continues:
            if point.curve in LOOPS:
                raise ValueError(f"a {point.kind!r} point of a {point.curve!r} curve cannot be tracked")
            return super().track(point, parameter)
        if not isinstance(self.problem, Problem) or self.problem._solution_kind == "connection":
            raise ValueError(f"a {point.kind!r} point can be tracked only with the dynamic Problem that it belongs to")
        if point.kind == "bogdanov_takens" and parameter not in point.free:
            raise ValueError(
                "a 'bogdanov_takens' point cannot be tracked in a third parameter. It begins a homoclinic curve in its "
                f"own two: name one of {listed(point.free)}"
            )
        free = point.free if point.kind == "bogdanov_takens" else (*point.free, parameter)
        if len(free) != 2:
            raise ValueError(f"a {point.kind!r} curve has two free parameters, not {listed(free)}")
        curve, sample = (
            self._beside_takens(point) if point.kind == "bogdanov_takens" else self._from_cycle(point, parameter)
        )
        found = curve.point(sample, sample.tangent)
        assert found.solution is not None
        # The same orbit, with the unknown parameter as a free one.
        order = [curve.posed.names.index(name) - 2 for name in free]
        x, heading, known = (
            np.append(vector[:-2], vector[order]) for vector in (sample.x, sample.tangent, curve.known)
        )
        layout = self.layout_at(found, free)
        posed = ConnectionEquations(curve.posed.field, curve.posed.shape, layout.fixed, free, 2)
        loops = ConnectionCurve(posed, curve.mesh, layout, known, x)
        loops.impose(Loop(LOOPS[posed.shape.winding is None]), x)
        heading *= np.copysign(1.0, heading[free.index(parameter) - 2])
        return loops, loops.sample_along(x, heading)

    def _from_cycle(self, point: Point, parameter: str) -> Found:
        """Of the connections of a loop, the one that the parameters break most readily. Others may always be there."""
        layout = self.layout_at(point, (parameter,))
        scales = freed_scales(self.layout_at(point, (*point.free, parameter)), point)
        found = []
        for sketch in self._pieces(point, layout):
            if (shape := sketch.shape()).codimension == 1:
                found += [
                    converge(
                        sketch, sketch.mesh(), (sketch.first, sketch.last), shape, layout, {point.free[0]: scales[0]}
                    )
                ]
        if not any(found):
            raise Rejected("no connection of codimension one converges from the last cycle")
        return max(filter(None, found), key=lambda pair: melnikov(*pair))

    def _pieces(self, point: Point, layout: Layout) -> Iterator[Sketch]:
        """The cycle, cut where it is nearest to each saddle."""
        cycle, angles = point.solution, list(self.problem.angles)
        assert cycle is not None
        field, sizes = self._field(point.state, layout.fixed), sizes_of(cycle.y.T)
        gaps = cycle.y.T[:, None] - cycle.data["saddles"]
        gaps[:, :, angles] = (gaps[:, :, angles] + np.pi) % (2 * np.pi) - np.pi
        cuts = np.sort(cycle.x[np.abs(gaps / sizes).max(axis=2).argmin(axis=0)])
        times = np.concatenate([cycle.x[:-1], cycle.x + cycle.x[-1] - cycle.x[0]])
        for start, stop in zip(cuts, [*cuts[1:], cuts[0] + cycle.x[-1] - cycle.x[0]], strict=True):
            within = times[(times >= start) & (times <= stop)]
            states = cycle(within).T
            ends = (equilibrium_near(field, states[k], layout.fixed, sizes, "rests") for k in (0, -1))
            fastest = (np.abs(np.diff(states, axis=0) / sizes).max(axis=1) / np.diff(within)).argmax()
            yield Sketch(within - within[fastest], states, *ends)

    def _beside_takens(self, point: Point) -> Found:
        assert point._restart is not None
        layout, n = self.layout_at(point, point.free), len(point.state)
        scales = dict(zip(point.free, point._restart.scale[-2:].tolist(), strict=True))
        scales = {name: min(scale, self._scale(name, scale)) for name, scale in scales.items()}
        sizes = np.maximum(point._restart.scale[:n], np.abs(point.state))
        rest = Equilibrium(
            self._field(point.state, layout.fixed), point.state, layout.fixed, np.where(sizes > 0, sizes, 1.0)
        )
        takens = Takens(rest, scales, self.limits)
        for k in takens.rate_at(FIRST_LOOP) / SMALLER ** np.arange(TRIES):
            if (saddle := takens.saddle(k)) is None:
                continue
            moves = {name: abs(saddle.parameters[name] - point[name]) / scale for name, scale in scales.items()}
            other, held = sorted(moves, key=moves.__getitem__)
            if moves[held] > 3 * BESIDE:
                continue
            unstable = int((saddle.rates.real > 0).sum())
            shape, layout = (
                Shape((unstable, unstable), np.zeros(n), False),
                Layout(0, saddle.parameters, (held,), self.limits, self.work),
            )
            if found := converge(
                takens.loop(saddle, k), loop_mesh(k), (saddle, saddle), shape, layout, {other: scales[other]}
            ):
                return found
        raise Rejected("no small homoclinic loop converges beside it, within the bounds")
