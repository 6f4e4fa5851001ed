"""How the public calls get the curves of cycles: from a simulation, a Hopf point, a period doubling or a stored row."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from .._bounds import Limits
from .._collocation.adaptation import FEWEST
from .._collocation.condition import Condition
from .._collocation.curve import mesh_of
from .._collocation.formulation import CollocationFormulation
from .._collocation.scales import NOISE, OFFSET, balanced
from .._collocation.start import converge
from .._curve.corrector import correct, parameter_row
from .._curve.layout import Layout
from .._curve.sample import Accuracy, Ended, Rejected, Sample
from .._problem import Problem
from .._results import Point, Work, is_limit
from .._stepping.first_sample import first_sample
from .._stepping.remeshing import resolved
from .._types import Array
from . import births
from .curve import OrbitCurve
from .equations import CycleEquations, mesh_like
from .equilibria import curve_equilibrium
from .family import CycleCurve
from .field import Field
from .measures import OrbitMeasures
from .patterns import patterns
from .phase import Orbit
from .problem import PeriodicProblem
from .simulation import Loop, Simulation
from .tracking import CycleFold, PeriodDoubling, Torus

SETTLED = 0.03  # in the norm: a simulation this near to a stable cycle goes on to settle on it
NEUTRAL = 1e-7  # a cycle with an exponent this near to zero attracts nothing
REPEATS = 1e-6  # in the norm: a cycle whose parts agree this well goes several times round a shorter one
ASIDE = 0.03  # of a parameter's scale
DEGENERATE_AMPLITUDES = (0.1, 0.03, 0.3, 0.01)  # in the norm, tried in turn: a fold shows only at the fourth order

Birth = tuple[OrbitCurve, Array, Array, births.Floquet]


class Cycles(CollocationFormulation):
    continues = frozenset({"generalized_hopf"})
    problem: Problem

    def __init__(self, problem: Problem, limits: Limits, work: Work) -> None:
        super().__init__(problem, limits, work)
        self._field: Field | None = None

    @cached_property
    def _measures(self) -> OrbitMeasures:
        return OrbitMeasures(self.problem)

    def _field_at(self, state: Array, sizes: Array, layout: Layout) -> Field:
        if self._field is None:
            time = getattr(self.problem, "time", None)
            clock = {time: np.float64(0.0)} if time else {}
            self._field = Field(self.problem, state, layout.fixed | clock)
            self._field.hold_totals(
                state, layout.fixed | clock, np.maximum(sizes, np.abs(state)), (*layout.free, *clock), self.limits
            )
        return self._field

    def _curve(
        self, layout: Layout, points: Array, path: Callable[[Array], Array], turns: int, known: Array
    ) -> CycleCurve:
        """On a mesh with these points, and with `path` as its reference orbit."""
        field = self._field_at(path(np.zeros(1))[0], known[: self.problem.start.size], layout)
        mesh = mesh_like(field, points)
        y, winding = path(mesh.nodes), np.zeros(field.n)
        angles = list(self.problem.angles)
        winding[angles] = math.tau * np.rint((y[-1] - y[0])[angles] / math.tau)
        curve = CycleCurve(CycleEquations(field, layout, winding, turns), self._measures, Orbit(mesh, y), layout, known)
        curve.origins = self.origins
        return curve

    # Stored points.

    def branch_at(self, point: Point, layout: Layout, known: Array) -> CycleCurve:
        solution = point.solution
        assert solution is not None
        turns = int(solution.data["turns"])
        if bool(turns) != (getattr(self.problem, "time", None) is not None):
            forced = (
                "is forced, so pass the result of periodic_problem" if turns else "is not forced, but the problem is"
            )
            raise ValueError(f"this cycle {forced}")
        points = mesh_of(solution, 0.0, 1.0).points
        curve = self._curve(layout, points, lambda s: solution.y.T[: len(s) if len(s) == 1 else None], turns, known)
        curve.shrink[: curve.n] = solution.data["shrink"]
        return curve

    def conditions(self, curve: str | None) -> dict[str, Condition]:
        return {} if curve else {made.kind: made() for made in (CycleFold, PeriodDoubling, Torus)}

    def track(self, point: Point, parameter: str) -> tuple[CycleCurve, Sample]:
        if point.kind == "generalized_hopf":
            if parameter not in point.free:
                own = " or ".join(map(repr, point.free))
                raise ValueError(
                    f"a 'generalized_hopf' point cannot be tracked; pass {own} for its curve of cycle folds"
                )
            return self._fold_curve(point)
        if point.kind not in self.conditions(point.curve) or "modes" in point.info:
            raise ValueError(
                f"this {point.kind!r} point cannot be tracked. On a family of cycles, a simple 'cycle_fold', "
                "'period_doubling' or 'torus' point can, and so can a 'hopf', 'snic', 'homoclinic' or "
                "'heteroclinic' end"
            )
        if is_limit(point):  # it goes twice round its cycle
            twice = self.curve_at(point)
            assert isinstance(twice, CycleCurve)
            half, x = births.repeated(twice, twice.position(point), 0.5)
            point = replace(half.limit(x, 0 * x, point, half.floquet(x)))
        curve, sample = super().track(point, parameter)
        assert isinstance(curve, CycleCurve)
        return curve, sample

    # From a simulation.

    def simulated(self) -> Point:
        """The cycle on which a simulation from the problem's start settles."""
        problem = self.problem
        assert isinstance(problem, PeriodicProblem)
        name = next((name for name, value in problem.parameters.items() if math.isfinite(value)), None)
        if name is None:
            raise ValueError("no parameter is finite; give one a finite value")
        layout = Layout(0, problem.parameters, (name,), {}, self.work)
        period = None if problem.time is None else problem.forcing_period(problem.parameters)
        for loop in Simulation(
            self._field_at(problem.start, 0 * problem.start, layout), problem.parameters, problem.time, period
        ).loops():
            if found := self._settled(loop, layout, loop.turns if period else 0):
                return found
        raise AssertionError("a simulation ends with an error")

    def _settled(self, loop: Loop, layout: Layout, turns: int) -> Point | None:
        period = [] if turns else [math.log(loop.period)]
        curve = self._curve(
            layout, loop.mesh_points(), loop.path, turns, np.append(loop.extent, [1.0] * (len(period) + 1))
        )

        def guess(on: CycleCurve) -> Array:
            return layout.pack(np.append(loop.path(on.mesh.nodes), period), layout.fixed)

        try:  # most loops of a transient are near no cycle, which a few steps of Newton's method show
            x = guess(curve)
            curve.fit_differences(x)
            rough = correct(curve, x, parameter_row(x), reach=1.0, tolerance=SETTLED**3, accuracy=Accuracy.NORMAL)
        except Rejected:
            return None
        if not turns and (np.ptp(curve.orbit(rough.x).y, axis=0) <= np.ptp(curve.orbit(x).y, axis=0) / 2).all():
            return None  # the loop was a turn of a spiral, and has shrunk onto its focus
        found = self._converged(curve, guess)
        if found is None:
            return None
        curve, sample = found
        gaps = (curve.orbit(sample.x).y - loop.path(curve.mesh.nodes)) / (loop.extent + OFFSET * curve.sizes[: curve.n])
        multipliers = curve.floquet(sample.x)
        largest = multipliers.exponents.real.max(initial=-math.inf) if multipliers.trusted else -math.inf
        near = math.sqrt(curve.mesh.node_weights @ np.square(gaps).mean(axis=1)) < SETTLED
        parts = [count for count in range(2, loop.turns + 1) if loop.turns % count == 0]
        repeats = any(curve.metric.norm(births.alternation(curve, sample.x, count)) < REPEATS for count in parts)
        return curve.point(sample, sample.tangent) if near and largest < -NEUTRAL and not repeats else None

    def _converged(self, curve: CycleCurve, guess: Callable[[CycleCurve], Array]) -> tuple[CycleCurve, Sample] | None:
        try:
            found = converge(curve, guess)
        except (Ended, np.linalg.LinAlgError):
            return None
        if found:
            known = found[0].known.copy()
            known[curve.n : curve.n + curve.posed.unknowns] = 1.0
            found[0].rescale(known)
            found = found[0], found[0].sample(found[1].x, found[1].linear, 0.0)
        return found

    def solve(self, parameter: str) -> tuple[CycleCurve, Sample]:
        assert isinstance(self.problem, PeriodicProblem)
        cycle, layout = self.problem.cycle, Layout(0, self.problem.parameters, (parameter,), self.limits, self.work)
        assert cycle.solution is not None
        solution = cycle.solution
        alive = np.abs(solution.y).max(axis=1) > NOISE * solution.data["scale"][: len(solution.y)]

        def guess(on: CycleCurve) -> Array:
            y = solution(on.mesh.nodes * solution.x[-1]).T * alive
            return layout.pack(np.append(y, solution.data["unknowns"]), layout.fixed)

        known = np.append(solution.data["scale"][:-1], layout.parameter_scales(np.array([cycle[parameter]])))
        if (found := self._converged(self.branch_at(cycle, layout, known), guess)) is None:
            raise ValueError("the simulated cycle does not converge at these parameters; call periodic_problem again")
        return found

    def start(self, parameter: str) -> tuple[CycleCurve, Sample]:
        curve, sample = self.solve(parameter)
        return curve, first_sample(curve, sample.x, parameter_row(sample.x))

    # From another branch.

    def born_at(self, point: Point) -> list[tuple[Point, Point]]:
        """The first two rows of each family that leaves a Hopf point or a period doubling within the bounds."""
        if point.kind == "hopf":
            starts = list(self._at_hopf(point))
        else:
            parent = self.curve_at(point)
            assert isinstance(parent, CycleCurve)
            x = parent.position(point)
            if is_limit(point):
                starts = [(parent, x, births.alternation(parent, parent.stride(point)), parent.floquet(x))]
            else:
                starts = [births.doubled(parent, x)]
        firsts, failures = [], []
        for curve, x, mode, found in starts:
            try:
                firsts.append(births.first_cycle(curve, x, mode, point, found))
            except Rejected as rejected:
                failures.append(rejected)
        if not firsts:
            raise failures[0]
        return [rows for rows in firsts if rows]

    def _at_hopf(self, point: Point) -> Iterator[Birth]:
        """For each family: its curve, the point as a cycle of no amplitude, its mode, and the multipliers."""
        assert point._restart is not None
        layout, state, frequency = self.layout_at(point, point.free), point.state, float(point.info["frequency"])
        sizes = np.maximum(point._restart.scale[: len(state)], np.abs(state))
        widths = point._restart.scale[-len(point.free) :]
        widths = np.minimum(
            widths,
            layout.parameter_scales(layout.pack(state[:0], point.values)),
            where=[n in self.limits for n in point.free],
            out=widths.copy(),
        )
        known = np.concatenate([np.where(sizes > 0, sizes, sizes.max() or 1.0), [1.0], widths])
        curve = self._curve(layout, np.linspace(0, 1, FEWEST + 1), lambda s: np.tile(state, (len(s), 1)), 0, known)
        x = layout.pack(np.append(curve.reference.y, math.log(math.tau / frequency)), point.values)
        curve.fit_differences(x)
        rest = curve_equilibrium(curve, x, state)
        if abs(rest.mode(1j * frequency)[0] - 1j * frequency) > math.sqrt(NEUTRAL) * frequency:
            raise ValueError("the point is no Hopf point of this problem; pass the problem that it was traced with")
        if not (vectors := patterns(rest, frequency)):
            raise Rejected("several pairs of rates cross there at once, and no isolated family was found")
        # The parameter may multiply all nonlinear terms, as van der Pol's does. Then they show only beside the point.
        aside = replace(rest, parameters=curve.layout.parameters(curve.layout.clip(x + ASIDE * curve.metric.scale)))
        for left, right in vectors:
            mode, moves = rest.natural_amplitudes(frequency, left, right)
            if np.abs(moves / known[: curve.n]).max() > 1 / ASIDE:
                nearer = aside.natural_amplitudes(frequency, left, right)
                mode, moves = nearer if np.abs(nearer[0]).max() < ASIDE * np.abs(mode).max() else (mode, moves)
            own, scales = curve.on(curve.mesh), known.copy()
            scales[: own.n] = np.maximum(2 * moves, OFFSET * np.abs(state))
            own.rescale(balanced(own.jacobian(x, Accuracy.NORMAL), scales))
            own.phase_weights = 1 / own.sizes[: own.n] ** 2
            wave = np.outer(np.exp(1j * math.tau * own.mesh.nodes), mode).real
            yield own, x, np.append(wave, np.zeros(1 + len(widths))), births.at_rest(own, rest, frequency)[1]

    def _fold_curve(self, point: Point) -> tuple[CycleCurve, Sample]:
        """A small fold of cycles beside a generalized Hopf point."""
        failure = Rejected("no fold of cycles was found beside it")
        self.origins.append(point)
        for amplitude in DEGENERATE_AMPLITUDES:
            curve, x, mode, _ = next(self._at_hopf(point))
            guess = x + amplitude * mode / max(curve.metric.norm(mode), SETTLED)
            curve.refer_to(curve.orbit(guess).y)
            try:
                curve.impose(fold := CycleFold(), guess)
                guess = fold.on_surface(curve, guess)
                sample = correct(curve, guess, mode * curve.metric.weights, reach=1.0, tolerance=NEUTRAL)
                finer, sample = resolved(curve, sample)
            except Rejected as rejected:
                failure = rejected
                continue
            assert isinstance(finer, CycleCurve)
            return finer, sample
        raise failure


def periodic_problem(
    problem: Problem, *, time: str | None = None, period: Callable[[dict[str, float]], float] | float | None = None
) -> PeriodicProblem:
    """The problem of the cycle on which a simulation from ``problem.start`` settles. Every verb takes it.

    Parameters
    ----------
    problem
        One with ``stability="dynamic"``. Its functions need not be vectorized, but are much faster if they are.
    time, period
        For periodic forcing: the name under which the functions find the time in ``p``, and the forcing's period,
        as a number or a function of ``p``. The cycle may last several such periods.

    Raises
    ------
    ValueError
        If the simulation settles on an equilibrium, never settles, or blows up.
    """
    periodic = PeriodicProblem(problem, time, period)
    with np.errstate(all="ignore"):
        periodic.cycle = Cycles(periodic, {}, Work()).simulated()
    return periodic


def is_origin(point: Point) -> bool:
    """Whether a family of cycles is born at the point."""
    if point.curve is not None:
        return False
    on_cycles = point.solution is not None and point.solution.kind == "cycle"
    return (point.kind == "hopf" and (on_cycles or point.solution is None)) or (
        point.kind == "period_doubling" and on_cycles
    )
