"""From a rough orbit between two equilibria to a connection that its interval and mesh resolve."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from .._collocation.mesh import Mesh
from .._collocation.start import MOST_MESHES, mesh_for
from .._curve.corrector import parameter_row
from .._curve.layout import Layout
from .._curve.newton import newton
from .._curve.sample import Accuracy, Ended, Sample
from .._cycles.equilibria import Equilibrium
from .._types import Array
from .curve import UNFOLDED, ConnectionCurve
from .equations import ConnectionEquations, Shape
from .guess import sizes_of

NEUTRAL = 1e-8  # a real part this small, relative to the fastest rate, is zero
SAME = 1e-6  # scaled distance within which the two equilibria are one
TAIL = 10.0  # e-folds of the slowest rates, by which the first interval exceeds the guess
COLLAPSED = 1e-3  # an orbit this far below the size of its guess is the equilibrium itself
NEWTON_STEPS = 30  # another variant of the guess is then the better bet
FINER = 2  # times the intervals that the guess itself needs
PACES = 2.0, 6.0, 0.5  # the times in which a guess is made to cover its range, in turn, in units of the rates
IMPLAUSIBLE = 30.0  # a guess whose own pace is off by this factor is tried last
HEIGHTS = 1.0, 2.0, 0.5, 4.0, 0.2, 10.0, 0.05  # by which the guess at a pulse is multiplied, in turn

Found = tuple[ConnectionCurve, Sample]


@dataclass(frozen=True)
class Sketch:
    """A rough orbit, as states (M, n) at increasing times, and the equilibria near its ends."""

    times: Array
    states: Array
    first: Equilibrium
    last: Equilibrium

    def shape(self, unfolded: bool = False) -> Shape:
        for rest, which in ((self.first, "starts"), (self.last, "ends")):
            if (np.abs(rest.rates.real) <= NEUTRAL * np.abs(rest.rates).max()).any():
                raise ValueError(
                    f"the equilibrium {_text(rest.state)}, where the orbit {which}, is not hyperbolic: its rates are "
                    f"{_text(rest.rates)}. Start at parameters at which none is on the imaginary axis"
                )
        leaving, arriving = (int((rest.rates.real > 0).sum()) for rest in (self.first, self.last))
        if leaving == 0 or arriving == len(self.first.state):
            rest, fault = (self.first, "leaves") if leaving == 0 else (self.last, "reaches")
            raise ValueError(
                f"no orbit {fault} the equilibrium {_text(rest.state)}, whose rates are {_text(rest.rates)}; check "
                "the direction of the guess, and the sign of any wave speed"
            )
        gap, winding = self.last.state - self.first.state, np.zeros(len(self.first.state))
        angles = list(self.first.field.problem.angles)
        winding[angles] = math.tau * np.rint(gap[angles] / math.tau)
        is_loop = (np.abs(gap - winding) < SAME * self.first.sizes).all()
        return Shape((leaving, arriving), winding if is_loop else None, unfolded)

    def slowest(self) -> Array:
        first, last = self.first.rates.real, self.last.rates.real
        return np.array([first[first > 0].min(), -last[last < 0].max()])

    def __call__(self, t: Array) -> Array:
        """Moved so that it ends at the equilibria, and at rest there beyond its times."""
        way = np.append(0.0, np.cumsum(np.abs(np.diff(self.states, axis=0) / self.first.sizes).max(axis=1)))
        before, after = self.first.state - self.states[0], self.last.state - self.states[-1]
        states = self.states + before + np.outer(way / way[-1], after - before)
        return np.column_stack([np.interp(t, self.times, part) for part in states.T])

    def variants(self) -> Iterator["Sketch"]:
        """Itself, then with the pace that the rates suggest, and for a pulse with other heights."""
        speed = np.abs(np.diff(self.states, axis=0) / self.first.sizes).max(axis=1) / np.diff(self.times)
        paced = speed.max() / np.sqrt(self.slowest().prod())
        stretches = [pace * paced for pace in PACES]
        stretches.insert(0 if abs(math.log(paced)) < math.log(IMPLAUSIBLE) else len(PACES), 1.0)
        pulse = not np.any(np.abs(self.last.state - self.first.state) > SAME * self.first.sizes)
        for height in HEIGHTS if pulse else HEIGHTS[:1]:
            for stretch in stretches:
                states = self.states[0] + height * (self.states - self.states[0])
                yield replace(self, times=stretch * self.times, states=states)

    def mesh(self) -> Mesh:
        core, (leaving, arriving) = mesh_for(self, self.times[0], self.times[-1]).divided(FINER), TAIL / self.slowest()
        tail = np.linspace(0, 1, int(TAIL / 2) + 1)[1:]
        return Mesh(
            np.concatenate([self.times[0] - leaving * tail[::-1], core.points, self.times[-1] + arriving * tail])
        )


def converge(
    orbit: Callable[[Array], Array],
    mesh: Mesh,
    ends: tuple[Equilibrium, Equilibrium],
    shape: Shape,
    layout: Layout,
    unknowns: dict[str, float],
) -> Found | None:
    """With the one free parameter of `layout` held. `unknowns` has the scale of each unknown parameter."""
    field, parameters = ends[0].field, ends[0].parameters
    posed = ConnectionEquations(field, shape, parameters, (*unknowns, *layout.free), 1)
    y, values = orbit(mesh.nodes), [parameters[name] for name in posed.names]
    resting = np.concatenate([rest.state for rest in ends])[: posed.resting]
    x, sizes = np.concatenate([y, resting, np.zeros(int(shape.unfolded)), values], axis=None), sizes_of(y)
    sizes = np.where(
        np.ptp(y, axis=0) > SAME * ends[0].sizes, np.maximum(sizes, COLLAPSED * ends[0].sizes), ends[0].sizes
    )
    width = layout.resized(0).parameter_scales(x[-1:])
    known = np.concatenate(
        [np.resize(sizes, field.n + posed.resting), np.ones(int(shape.unfolded)), list(unknowns.values()), width]
    )
    curve, guessed = ConnectionCurve(posed, mesh, layout, known, x), np.ptp(y, axis=0)
    forcing = math.inf
    for _ in range(MOST_MESHES):
        curve.fit_differences(x)
        if (found := newton(curve, x, steps=NEWTON_STEPS)) is None:
            return None
        x = found[0]
        if (np.ptp(curve.system.split(x)[0], axis=0) <= COLLAPSED * guessed)[guessed > 0].all():
            return None
        curve.rescale(curve.fitting_scales(x))
        curve.refer_to(x)
        sample = curve.sample(x, curve.linearize(x, parameter_row(x), Accuracy.NORMAL), 0.0)
        if not all(saddle.hyperbolicity() > 0 for saddle in curve.posed.saddles(curve.scalars)):
            return None
        last, forcing = forcing, abs(curve.scalars[posed.resting]) * shape.unfolded
        if forcing > max(last / 2, UNFOLDED):  # it is no error of the mesh, so the orbit does need a force
            return curve, sample
        try:
            if (finer := curve.adapt(sample)) is None:
                return curve, sample
        except Ended:
            return None
        curve, x = finer, finer.transfer(x, curve)
    return None


def _text(values: Array) -> str:
    return np.array2string(np.real_if_close(values), precision=6, suppress_small=True)
