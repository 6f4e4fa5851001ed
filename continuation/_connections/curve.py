"""A curve of connecting orbits: its phase condition, its interval of time, its columns and its marked points."""

import copy
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Self

import numpy as np

from .._collocation.condition import padded
from .._collocation.curve import OUTGROWN, CollocationCurve, mesh_of
from .._collocation.jacobian import Jacobian
from .._collocation.linearization import BorderedJacobian
from .._collocation.mesh import Mesh
from .._collocation.scales import NOISE, amplitudes
from .._curve.corrector import parameter_row
from .._curve.layout import Layout
from .._curve.sample import Accuracy, Rejected, Sample, TestFunction
from .._cycles.batch import Batch
from .._cycles.measures import OrbitMeasures
from .._problem import Event
from .._results import End, Point, Solution
from .._types import Array, Function
from . import tails
from .ends import blocked, shrunk, split
from .equations import ConnectionEquations
from .marks import KINDS, marks

UNFOLDED = 1e-7  # an unfolding parameter above this shows that the system lacks the structure to do without one
SHRUNK = 1e-2  # the tolerance is relative to at least this share of the largest orbit so far
REMEMBERED = 1000  # points
ALIGNMENTS, ALIGNED = 8, 1e-10  # Newton steps for the shift in time between two orbits, and the last over the duration


class ConnectionCurve(CollocationCurve):
    """x is the values at the nodes, then the scalars of `ConnectionEquations`. The mesh is in the user's time."""

    drift = np.inf  # the parameters' share of the last step; the tangent's is lost in its error sooner
    trail: tuple[Array, ...] = ()  # the unknown and free parameters at the latest points
    approach: tuple[Array, Array] | None = None  # the last parameters, and the way from there to a zero rate

    def __init__(self, posed: ConnectionEquations, mesh: Mesh, layout: Layout, known: Array, x: Array) -> None:
        self.posed, self.watched = posed, OrbitMeasures(posed.field.problem)
        self.greatest = np.zeros(posed.n)  # the largest size that each component has had
        self.batches: dict[Function, Batch] = {}
        super().__init__(posed.field.problem, posed, mesh, layout, known)
        self.forcing = np.zeros((len(mesh.gauss), self.n))  # what the unfolding parameter adds to the rates
        self.refer_to(x)
        if posed.shape.unfolded:
            slopes = mesh.slopes(self.reference) / self.sizes[: self.n]
            self.forcing = slopes @ np.random.default_rng(9).uniform(0.5, 1.5, (self.n, self.n)) * self.sizes[: self.n]
            self.unfold(self.linearize(x, parameter_row(x, self.size), Accuracy.NORMAL))

    def node_shares(self) -> Array:
        """Each interval counts alike, so that long tails do not drown the core."""
        mesh = self.mesh
        return mesh.assembled(np.tile(mesh.element.node_weights / mesh.intervals, (mesh.intervals, 1)))

    # The equations.

    def refer_to(self, x: Array) -> None:
        """The phase condition is that the change from this orbit has no part along its slope."""
        y, s = self.system.split(x[: self.plain])
        self.posed.follow(s, self.sizes[: self.n], (self.difference_sizes(x) * self.shrink)[: self.n])
        self.weights = 1 / self.sizes[: self.n] ** 2
        self._set_phase(y.copy(), s)

    def _set_phase(self, y: Array, s: Array) -> None:
        self.reference, self.scalars = y, s.copy()
        self.velocity = self.mesh.node_slopes(y).ravel()
        row = self.mesh.row(self.mesh.slopes(y) * self.weights)
        self.phase = row / (row @ self.velocity or 1.0)

    def adjoint(self, linear: BorderedJacobian, scalar: int) -> Array:
        """The bounded solution of the adjoint equation at the Gauss points, times their weights."""
        left = linear.solve_transposed(parameter_row(self.metric.scale, self.system.values + scalar))
        return left[: self.forcing.size].reshape(-1, self.n) * self.mesh.gauss_widths

    def unfold(self, linear: BorderedJacobian) -> None:
        """Force along the adjoint solution, which is the surest way to part the two manifolds."""
        sizes = self.sizes[: self.n]
        direction = -self.adjoint(linear, self.posed.resting) * sizes / self.mesh.gauss_weights[:, None]
        if 0 < (largest := np.abs(direction).max()) < np.inf:
            self.forcing = direction * sizes * (np.abs(self.velocity.reshape(-1, self.n) / sizes).max() / largest)

    def base_residual(self, x: Array) -> Array:
        value, values = super().base_residual(x), self.system.values
        if self.posed.shape.unfolded:
            value[: self.forcing.size] -= (
                x[values + self.posed.resting] * (self.mesh.gauss_widths * self.forcing).ravel()
            )
        return np.append(value, self.phase @ (x[:values] - self.reference.ravel()))

    def differentiate(self, x: Array, sizes: Array, order: int) -> Jacobian:
        jacobian = self.posed.jacobian(self.mesh, *self.system.split(x[: self.plain]), sizes, order)
        if self.posed.shape.unfolded:
            jacobian.columns[:, self.posed.resting] = -(self.mesh.gauss_widths * self.forcing).ravel()
        return replace(jacobian, rows=padded(self.phase, self.plain)[None])

    def equations(self, x: Array) -> Array:
        """Without the projections, whose terms are at the level of rounding, and the phase."""
        return self.base_residual(x)[: self.forcing.size]

    def assess(self, sample: Sample, before: Sample | None) -> Sample:
        if self.posed.shape.unfolded and abs(sample.x[self.system.values + self.posed.resting]) > UNFOLDED:
            raise Rejected("the orbit needs one more unknown parameter here, as the system is not conservative")
        return super().assess(sample, before)

    def in_phase(self, direction: Array) -> Array:
        """Less the shift in time that the phase condition forbids."""
        return direction - padded(self.velocity, len(direction)) * (self.phase @ direction[: self.system.values])

    def fitting_scales(self, x: Array) -> Array:
        """Those of the components fall with the orbit too, as it may shrink to a point."""
        y, s = self.system.split(x[: self.plain])
        known, resting, n = self.known.copy(), self.posed.resting, self.n
        sizes = amplitudes(y, s[:0])
        self.greatest = np.maximum(self.greatest, sizes)
        known[:n] = np.where(sizes > NOISE * known[:n], sizes, known[:n])  # else it lies in an invariant subspace
        known[n : n + resting] = np.resize(known[:n], resting)
        return known

    def accept(self, last: Sample, here: Sample) -> None:
        """The reference moves on. The integral is antisymmetric, so the last orbit meets the new condition too."""
        self.origin = last.x[self.system.values : self.plain] if self.origin is None else self.origin
        known, first = self.fitting_scales(here.x), self.n + self.posed.first_parameter
        moved = np.abs((here.x - last.x) / self.metric.scale)[self.system.values + first - self.n : self.plain]
        self.drift = float(moved.max() / self.metric.norm(here.x - last.x))
        self.trail = (*self.trail[-REMEMBERED:], here.x[self.plain - len(self.posed.names) : self.plain].copy())
        covered = np.abs(here.x[self.system.values : self.plain] - self.origin)
        known[first:] = np.maximum(known[first:], covered[first - self.n :])
        changed = (known > OUTGROWN * self.known) | (OUTGROWN * known < self.known)
        self.rescale(np.where(changed, known, self.known))  # a new metric has the stepper take up the new tangents
        self.condition.accept(self, here)
        self.refer_to(here.x)
        if self.posed.shape.unfolded:
            self.unfold(here.linear)
        for sample in (last, here):
            sample.tangent = self.in_phase(sample.tangent)

    # The interval and the mesh.

    def slowest(self, x: Array) -> tuple[complex, complex]:
        """The rates at which the two tails come to rest."""
        first, last = self.posed.saddles(x[self.system.values : self.plain])
        return first.side(True)[0], last.side(False)[0]

    def _ends(self, x: Array, limit: float, cut: bool) -> Array:
        y, s = self.system.split(x[: self.plain])
        distances = np.abs((y[:, None] - self.posed.equilibria(s)) / self.sizes[: self.n]).max(axis=2)
        return tails.new_ends(self.mesh, distances / distances.max(), self.slowest(x), limit, cut)

    def error_sizes(self, y: Array) -> Array:
        """Toward a point, the orbit's rates are lost in the rounding of the field's terms."""
        return np.maximum(super().error_sizes(y), SHRUNK * self.greatest)

    def resolves(self, sample: Sample) -> bool:
        ends = self._ends(sample.x, tails.UNRESOLVED, cut=False)
        return super().resolves(sample) and bool((ends == self.mesh.points[[0, -1]]).all())

    def adapt(self, sample: Sample) -> Self | None:
        ends = self._ends(sample.x, tails.WORN, cut=self.resolves(sample))
        adapted = super().adapt(sample)
        if (ends == self.mesh.points[[0, -1]]).all():
            return adapted
        return self.on(tails.with_ends((adapted or self).mesh, ends, self.slowest(sample.x)))

    def moved_from(self, source: Self) -> None:
        self.posed = self.system.equations = copy.copy(source.posed)
        reference = source.mesh.evaluate(source.reference, self.mesh.nodes.clip(*source.mesh.points[[0, -1]]))
        self._set_phase(reference, source.scalars)
        self.forcing = np.column_stack(
            [np.interp(self.mesh.gauss, source.mesh.gauss, part) for part in source.forcing.T]
        )

    def mesh_of(self, solution: Solution) -> Mesh:
        return mesh_of(solution, solution.x[0], solution.x[-1])

    def _aligned(self, point: Point) -> Mesh:
        """The point's mesh, shifted in time so that its orbit meets the phase condition."""
        assert point.solution is not None
        mesh, y, nodes = self.mesh_of(point.solution), point.solution.y.T, self.mesh.nodes

        def centre(on: Mesh, orbit: Array) -> float:
            return float(
                np.average(on.gauss, weights=on.gauss_weights * (on.slopes(orbit) ** 2 @ self.weights) + 1e-300)
            )

        shift, slopes = centre(mesh, y) - centre(self.mesh, self.reference), mesh.node_slopes(y)
        for _ in range(ALIGNMENTS * bool(np.ptp(y, axis=0).any())):
            times = (nodes + shift).clip(*mesh.points[[0, -1]])
            gap = self.phase @ (mesh.evaluate(y, times) - self.reference).ravel()
            step = np.nan_to_num(gap / (self.phase @ mesh.evaluate(slopes, times).ravel())).clip(
                -mesh.length, mesh.length
            )
            shift -= step
            if abs(step) < ALIGNED * mesh.length:
                break
        return Mesh(mesh.points - shift, mesh.degree) if abs(shift) > ALIGNED**1.5 * mesh.length else mesh

    def position(self, point: Point) -> Array:
        assert point.solution is not None
        unknowns = np.concatenate([point.solution.y.T, point.solution.data["unknowns"]], axis=None)
        x = self._from_mesh(self._aligned(point), self.layout.pack(unknowns, point.values))
        return padded(x, len(self.metric.scale))

    def stride(self, point: Point) -> Array:
        assert point._restart is not None
        return self.in_phase(
            padded(self._from_mesh(self._aligned(point), point._restart.stride), len(self.metric.scale))
        )

    # What is watched and stored.

    def own_test_functions(self) -> list[TestFunction]:
        return [*super().own_test_functions(), *marks(self)]

    def events(self) -> Mapping[str, Event]:
        return {name: event for name, event in super().events().items() if name not in KINDS}

    def end(self, sample: Sample, stalled: bool) -> End | None:
        end = super().end(sample, stalled) or shrunk(self, sample, stalled)
        return end or split(self, sample, stalled) or blocked(self, sample)

    def _states(self, x: Array) -> tuple[Array, dict[str, float]]:
        """Those at the nodes and then the two equilibria, with the parameters."""
        y, s = self.system.split(x[: self.plain])
        return np.vstack([y, self.posed.equilibria(s)]), self.posed.parameters(s)

    def call(self, function: Function, x: Array) -> Any:
        """An event's test is averaged over all time, so over the two equilibria. A condition must hold throughout."""
        states, parameters = self._states(x)
        along = self.batches.setdefault(function, Batch(function, (), "an event or a condition"))(states.T, parameters)
        if any(function is event.test for event in self.problem.events.values()):
            return float(along[-2:].mean())
        if function is self.problem.admissible:
            return bool(along.all())
        return float(min(self.mesh.extremes(along[:-2, None])[0][0], *along[-2:]))

    def measures(self, x: Array) -> dict[str, float]:
        states, parameters = self._states(x)
        along = self.watched.along(states, parameters)
        columns = self.watched.columns(self.mesh, {name: values[:-2] for name, values in along.items()})
        for name, values in along.items():
            columns[name] = float(values[-2:].mean())
            for key, extreme in {f"max({name})": max, f"min({name})": min}.items():
                if key not in self.watched.taken:
                    columns[key] = float(extreme(columns[key], *values[-2:]))
        unknown = self.posed.names[: -len(self.layout.free)]
        return {name: float(parameters[name]) for name in unknown} | columns

    def measure(self, name: str, x: Array) -> float:
        return self.measures(x)[name]

    def solution(self, x: Array, data: dict[str, Array]) -> Solution:
        states, parameters = self._states(x)
        y, data = states[:-2], data | self.posed.shape.stored() | {"equilibria": states[-2:].copy()}
        return Solution(
            "connection", self.mesh.nodes, y.T.copy(), self.mesh.degree, self.watched.along(y, parameters), data
        )
