"""One solution, and the end of a branch."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._tables import Page, Printable, Table, counted
from .._types import Array
from .solution import Solution


@dataclass(frozen=True)
class Restart:
    """What the stepper needs to go on from a point. The arrays are laid out as the curve's equations choose."""

    stride: Array  # a step of the local size along the branch, toward later rows
    scale: Array  # the typical size of a change in each entry


@dataclass(frozen=True, eq=False, repr=False)
class Point(Printable):
    """One solution. ``point[name]`` gives a parameter, a measure or an entry of `info`.

    Attributes
    ----------
    kind
        ``"regular"``, ``"fold"``, ``"branch_point"``, ``"hopf"``, and so on, or the name of an event.
    values
        Every parameter and measure; any unknown scalars; and an orbit's ``period``, ``max(x)`` and ``min(x)``.
    state
        The unknowns, shape (n,); if the solution is a function, its values at the start of its interval.
    unstable
        The number of unstable modes, critical ones left out; None if that is not computed, or not known.
    valid
        False where the problem's ``valid`` function is not positive.
    info
        Facts about a special point: ``frequency`` and ``lyapunov`` of a Hopf point; ``multiplicity`` and
        ``type`` of a branch point; ``lyapunov`` and ``criticality`` of a period doubling or a torus point, and the
        ``angle`` of the latter. Any point may have ``conserved``, the conservation laws that are held, and
        ``neutral_modes``, the number of sliding modes that are.
    free
        The parameters that vary along the curve that the point was found on.
    curve
        The kind of point which that curve tracks; None for a branch of ordinary solutions.
    solution
        The solution of a boundary-value problem, or an orbit, as a function; None for an equilibrium.
    """

    kind: str
    values: dict[str, float]
    state: Array
    unstable: int | None = None
    valid: bool = True
    info: dict[str, float | int | str] = field(default_factory=dict)
    free: tuple[str, ...] = ()
    curve: str | None = None
    _restart: Restart | None = None
    solution: Solution | None = None

    @property
    def multipliers(self) -> Array | None:
        """The Floquet multipliers of a cycle, by falling modulus; None for any other solution.

        The trivial 1 is among them unless the cycle is forced. The others are NaN where they cannot be trusted.
        """
        return None if self.solution is None else self.solution.data.get("multipliers")

    def __getitem__(self, name: str) -> Any:
        if name in self.values:
            return self.values[name]
        if name in self.info:
            return self.info[name]
        raise unknown_name(name, [*self.values, *self.info])

    def _page(self, whole: bool) -> Page:
        facts = [f"Point: {self.kind}", counted(self.state.size, "unknown")]
        if self.solution is not None:
            facts[1:] = [self.solution._summary()]
        if self.unstable is not None:
            facts.append(counted(self.unstable, "unstable mode"))
        elif self.solution is not None and self.solution.kind == "cycle":
            facts.append("stability unknown")
        if not self.valid:
            facts.append("invalid")
        rows = [list(entry) for entry in (*self.values.items(), *self.info.items())]
        page: Page = [", ".join(facts), Table("", ["name", "value"], rows, abridged=False)]
        if self.multipliers is not None:
            rows = [[float(value.real), float(value.imag), float(abs(value))] for value in self.multipliers]
            page.append(Table("Multipliers", ["real", "imaginary", "modulus"], rows))
        return page


@dataclass(frozen=True, eq=False)
class End:
    """Why a branch stops.

    Attributes
    ----------
    reason
        A short fixed word, such as ``"bound"``, ``"closed"``, ``"homoclinic"`` or ``"stalled"``.
    message
        A sentence, with any remedy.
    point
        The branch's first or last point.
    """

    reason: str
    message: str
    point: Point = field(repr=False)


def identity(point: Point) -> Hashable:
    """Equal for the copies of a point on the branches that meet there, which agree to the last bit."""
    function = None if point.solution is None else (point.solution.x.tobytes(), point.solution.y.tobytes())
    return point.kind, np.array(list(point.values.values())).tobytes(), point.state.tobytes(), function


def originals(points: Iterable[Point]) -> dict[Hashable, Point]:
    """For the identity of each point, the one that stands for it.

    A family of orbits that shrinks to a Hopf point, or halves its period, ends in a limit which repeats that point
    with other columns and another solution.
    """
    first: dict[Hashable, Point] = {}
    for point in points:
        first.setdefault(identity(point), point)
    if not any(map(is_limit, first.values())):
        return first
    places: dict[Hashable, Point] = {}
    for point in sorted(first.values(), key=is_limit):
        places.setdefault(_place(point), point)
    return {key: places[_place(point)] if is_limit(point) else point for key, point in first.items()}


def distinct(points: Iterable[Point], kind: str | None) -> list[Point]:
    chosen = originals(point for point in points if kind is None or point.kind == kind)
    return list(dict.fromkeys(chosen.values()))


def is_limit(point: Point) -> bool:
    """Whether it ends a family of orbits and is none of them, such as a cycle of no amplitude."""
    return point.solution is not None and "limit" in point.solution.data


def _place(point: Point) -> Hashable:
    return point.kind, point.state.tobytes(), *(point.values[name] for name in point.free)


def unknown_name(name: str, known: Iterable[str]) -> KeyError:
    return KeyError(f"no parameter or measure is named {name!r}; the names are {', '.join(map(repr, known))}")
