"""What a user poses: the equations, and what to watch along their solutions."""

import math
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from ._types import Array, Function, Matrix

RESERVED_KINDS = frozenset(
    {"regular", "fold", "branch_point", "hopf", "cusp", "bogdanov_takens", "generalized_hopf", "zero_hopf"}
    | {"double_hopf", "validity_limit"}
)


@dataclass(frozen=True)
class Event:
    """A problem's own kind of special point: where ``test(u, p)`` changes sign.

    Parameters
    ----------
    test
        A smooth scalar function. It may return NaN where it has no meaning.
    stop
        End the branch at the event.
    where
        ``where(u, p) -> bool``; a zero of `test` at which this is false is no event.
    on_curve
        Events to watch for while `track_point` follows this one.
    """

    test: Function
    _: KW_ONLY
    stop: bool = False
    where: Function | None = None
    on_curve: Mapping[str, "Event"] = field(default_factory=dict)

    def __post_init__(self) -> None:
        _require_callable("an event's test", self.test)
        object.__setattr__(self, "on_curve", _events(self.on_curve))


class Problem:
    """A system of equations F(u, p) = 0 with a first guess at one solution.

    Parameters
    ----------
    residual
        ``residual(u, p)`` returns F, shaped like `u`. `u` has shape (n,), and `p` maps names to floats.
        Return NaN where the model is undefined.
    start
        A guess for `u`, refined by Newton's method before tracing.
    parameters
        Every parameter, with its starting value.
    jacobian
        ``jacobian(u, p)`` returns dF/du as an array, a sparse matrix or a ``LinearOperator``.
        Without it, differences are used.
    sparsity
        The (n, n) pattern of dF/du, so that the differences can be coloured.
    measures
        Named scalar functions ``f(u, p)``. They are recorded at every point, and can be bounded and plotted.
    stability
        ``"dynamic"`` if du/dt = F, ``"energy"`` if F is the gradient of an energy, None to skip stability.
    constraints
        How many of the last equations are constraints, with the last unknowns as their multipliers.
        Stability then counts only the modes that respect them.
    events
        Named functions ``f(u, p)`` or `Event` objects, whose zeros are located.
    valid
        ``valid(u, p)`` is positive where a solution has physical meaning. A branch goes on where it is not,
        marked invalid from a located ``"validity_limit"`` point.
    admissible
        ``admissible(u, p) -> bool``. A branch ends where its solutions stop being admissible.
    preconditioner
        ``preconditioner(u, p)`` returns an approximate inverse of dF/du, as a ``LinearOperator``, a matrix or
        a function of a vector. Unless `jacobian` or `sparsity` gives a matrix, none is then formed.
    """

    def __init__(
        self,
        residual: Function,
        start: ArrayLike,
        parameters: Mapping[str, float],
        *,
        jacobian: Function | None = None,
        sparsity: Matrix | None = None,
        measures: Mapping[str, Function] | None = None,
        stability: Literal["dynamic", "energy"] | None = None,
        constraints: int = 0,
        events: Mapping[str, Function | Event] | None = None,
        valid: Function | None = None,
        admissible: Function | None = None,
        preconditioner: Function | None = None,
    ) -> None:
        _require_callable("residual", residual)
        optional = {"jacobian": jacobian, "valid": valid, "admissible": admissible, "preconditioner": preconditioner}
        for name, function in optional.items():
            if function is not None:
                _require_callable(name, function)
        if stability not in (None, "dynamic", "energy"):
            raise ValueError(f"stability must be 'dynamic', 'energy' or None, not {stability!r}")
        self.residual = residual
        self.start = _start(start)
        self.parameters = _parameters(parameters)
        self.jacobian = jacobian
        self.sparsity = None if sparsity is None else _pattern(sparsity, self.start.size)
        self.measures = _measures(measures or {}, self.parameters)
        self.stability = stability
        if not isinstance(constraints, int | np.integer) or not 0 <= constraints < self.start.size:
            raise ValueError(f"constraints must be a count from 0 to {self.start.size - 1}, not {constraints!r}")
        self.constraints = int(constraints)
        self.events = _events(events or {})
        if taken := sorted(RESERVED_KINDS & self.events.keys()):
            raise ValueError(f"the event name {taken[0]!r} is a built-in kind of point; choose another")
        self.valid = valid
        self.admissible = admissible
        self.preconditioner = preconditioner

    def __repr__(self) -> str:
        return f"Problem({self.start.size} unknowns, parameters={self.parameters}, measures={list(self.measures)})"


def _require_callable(name: str, function: Any) -> None:
    if not callable(function):
        raise TypeError(f"{name} must be a function of (u, p), not {type(function).__name__}")


def _require_names(what: str, named: Any) -> None:
    if not isinstance(named, Mapping):
        raise TypeError(f"{what} must be a dict keyed by name, not {type(named).__name__}")
    for name in named:
        if not isinstance(name, str) or not name:
            raise TypeError(f"the names of {what} must be non-empty strings, not {name!r}")


def _start(start: ArrayLike) -> Array:
    if np.iscomplexobj(start):
        raise TypeError("start is complex; pose the real and imaginary parts as separate unknowns")
    try:
        state = np.array(start, dtype=float, ndmin=1)
    except (TypeError, ValueError) as error:
        raise TypeError(f"start must be a number or a flat sequence of numbers: {error}") from None
    if state.ndim != 1 or state.size == 0:
        raise ValueError(f"start must be flat and non-empty, but has shape {state.shape}; use start.ravel()")
    if not np.isfinite(state).all():
        index = int(np.argmin(np.isfinite(state)))
        raise ValueError(f"start is not finite: entry {index} is {state[index]}; give a finite guess")
    return state


def _parameters(parameters: Mapping[str, float]) -> dict[str, float]:
    _require_names("parameters", parameters)
    if not parameters:
        raise ValueError("parameters is empty; give at least one, such as {'load': 0.0}")
    values = {}
    for name, value in parameters.items():
        try:
            values[name] = float(value)
        except (TypeError, ValueError):
            raise TypeError(f"parameter {name!r} must be a real number, not {value!r}") from None
        if math.isnan(values[name]):
            raise ValueError(f"parameter {name!r} is NaN; give it a finite starting value")
    return values


def _pattern(sparsity: Matrix, size: int) -> Matrix:
    shape = sparsity.shape if sparse.issparse(sparsity) else np.shape(sparsity)
    if shape != (size, size):
        raise ValueError(f"sparsity has shape {shape}, but {size} unknowns need shape {(size, size)}")
    pattern = sparse.csc_array(sparsity if sparse.issparse(sparsity) else np.asarray(sparsity), dtype=bool, copy=True)
    pattern.sum_duplicates()
    return pattern


def _measures(measures: Mapping[str, Function], parameters: Mapping[str, float]) -> dict[str, Function]:
    _require_names("measures", measures)
    for name, function in measures.items():
        _require_callable(f"measure {name!r}", function)
        if name in parameters:
            raise ValueError(f"{name!r} names both a parameter and a measure; rename one")
    return dict(measures)


def _events(events: Mapping[str, Function | Event]) -> dict[str, Event]:
    _require_names("events", events)
    return {name: event if isinstance(event, Event) else Event(event) for name, event in events.items()}
