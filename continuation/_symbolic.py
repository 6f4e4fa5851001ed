"""A problem from formulas. SymPy is imported only when one is built."""

import re
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from ._problem import Problem
from ._types import Array, Matrix

_DENSE_LIMIT = 64  # with more unknowns, a Jacobian that is mostly zeros is kept sparse


def symbolic_problem(
    equations: Any,
    start: Mapping[Any, float],
    parameters: Mapping[Any, float],
    *,
    measures: Mapping[str, Any] | None = None,
    **options: Any,
) -> Problem:
    """Build a `Problem` from formulas, with an exact Jacobian and each unknown as a measure.

    A formula is a SymPy expression, whose symbols are matched by name, or a string, which SymPy evaluates as
    Python code.

    Parameters
    ----------
    equations
        One formula for each unknown, to be made zero. ``Eq(a, b)`` stands for a − b.
    start
        A guess for each unknown, keyed by its name or symbol, in the order of the state.
    parameters
        The starting value of each parameter, keyed by its name or symbol.
    measures
        Further measures, as formulas or as functions ``f(u, p)``.
    **options
        Passed to `Problem`, such as ``stability="dynamic"``.
    """
    try:
        import sympy
    except ImportError:
        raise ImportError('symbolic_problem needs SymPy; install it with: pip install ".[symbolic]"') from None
    guesses, values = _by_name("start", start), _by_name("parameters", parameters)
    if both := [name for name in guesses if name in values]:
        raise ValueError(f"{both[0]!r} is in both start and parameters; keep it in one")
    if "jacobian" in options:
        raise TypeError("symbolic_problem derives the Jacobian itself; leave out jacobian=")
    symbols = {name: sympy.Symbol(name, real=True) for name in (*guesses, *values)}
    unknowns, knowns = [symbols[name] for name in guesses], [symbols[name] for name in values]

    listed = [equations] if isinstance(equations, str) or not np.iterable(equations) else list(equations)
    if len(listed) != len(unknowns):
        raise ValueError(
            f"there are {len(listed)} equations but {len(unknowns)} unknowns in start ({', '.join(guesses)}); "
            "give one equation for each unknown"
        )
    residuals = [_formula(f"equation {row + 1}", equation, symbols) for row, equation in enumerate(listed)]
    columns = {unknown: column for column, unknown in enumerate(unknowns)}
    entries = {
        (row, columns[unknown]): residual.diff(unknown).replace(sympy.DiracDelta, lambda *_: sympy.S.Zero)
        for row, residual in enumerate(residuals)
        for unknown in sorted(residual.free_symbols & columns.keys(), key=columns.__getitem__)
    }
    if unused := sorted(set(columns.values()) - {column for _, column in entries}):
        raise ValueError(f"the unknown {unknowns[unused[0]]} is in no equation; use it, or remove it from start")

    named: dict[str, Any] = {name: partial(_component, index) for index, name in enumerate(guesses)}
    for name, measure in (measures or {}).items():
        if name in named:
            raise ValueError(f"{name!r} names both an unknown and a measure; rename one")
        if callable(measure) and not isinstance(measure, sympy.Basic):
            named[name] = measure
        else:
            named[name] = _Compiled([_formula(f"measure {name!r}", measure, symbols)], unknowns, knowns).scalar
    return Problem(
        _Compiled(residuals, unknowns, knowns),
        list(guesses.values()),
        values,
        jacobian=partial(_matrix, _Compiled(list(entries.values()), unknowns, knowns), *np.transpose(list(entries))),
        measures=named,
        **options,
    )


class _Compiled:
    """Formulas as a function of (u, p). Unlike SymPy's own compiled functions, it can be pickled."""

    def __init__(self, formulas: Sequence[Any], unknowns: Sequence[Any], parameters: Sequence[Any]) -> None:
        import sympy

        self._source = formulas, unknowns, parameters
        self._names = [symbol.name for symbol in parameters]
        # Plain argument names cannot shadow a function or a temporary of the generated code.
        plain = {symbol: sympy.Symbol(f"_a{i}", real=True) for i, symbol in enumerate((*unknowns, *parameters))}
        renamed = [formula.xreplace(plain) for formula in formulas]
        self._function = sympy.lambdify(list(plain.values()), renamed, ["scipy", "numpy"], cse=True)

    def __reduce__(self) -> tuple[Any, ...]:
        return _Compiled, self._source

    def __call__(self, u: Array, p: Mapping[str, float]) -> Array:
        with np.errstate(all="ignore"):
            values = np.array(self._function(*np.asarray(u, dtype=float), *[np.float64(p[n]) for n in self._names]))
        return np.where(values.imag == 0, values.real, np.nan) if values.dtype.kind == "c" else values.astype(float)

    def scalar(self, u: Array, p: Mapping[str, float]) -> float:
        return float(self(u, p)[0])


def _component(index: int, u: Array, p: Mapping[str, float]) -> float:
    return float(u[index])


def _matrix(entries: _Compiled, rows: Array, columns: Array, u: Array, p: Mapping[str, float]) -> Matrix:
    size = len(u)
    if size > _DENSE_LIMIT and 4 * rows.size < size * size:
        return sparse.csr_array((entries(u, p), (rows, columns)), shape=(size, size))
    matrix = np.zeros((size, size))
    matrix[rows, columns] = entries(u, p)
    return matrix


def _by_name(what: str, values: Mapping[Any, float]) -> dict[str, float]:
    if not isinstance(values, Mapping) or not values:
        raise TypeError(f"{what} must map names or symbols to numbers, such as {{'x': 0.0}}, not {values!r}")
    return {str(name): value for name, value in values.items()}


def _formula(what: str, formula: Any, symbols: dict[str, Any]) -> Any:
    """A string or SymPy expression in terms of `symbols`."""
    import sympy

    names, source = dict(symbols), formula
    if isinstance(formula, str):  # a favourite name for a parameter is a keyword of Python
        source = re.sub(r"\blambda\b", "_lambda", formula)
        names["_lambda"] = symbols.get("lambda", sympy.Symbol("lambda"))
    try:
        expression = sympy.sympify(source, locals=names)
    except (sympy.SympifyError, TypeError, AttributeError) as error:
        raise ValueError(
            f"cannot read {what}, {formula!r}; write it as a Python expression in the names of start and "
            f"parameters, with no '=' ({error})"
        ) from None
    if isinstance(expression, sympy.Equality):
        expression = expression.lhs - expression.rhs
    if not isinstance(expression, sympy.Expr):
        raise TypeError(f"{what} must be an expression, such as 'x**2 - a' or Eq(x**2, a), not {formula!r}")
    used = {str(symbol) for symbol in expression.free_symbols}
    used |= {str(call) for call in expression.atoms(sympy.core.function.AppliedUndef)}
    if missing := sorted(used - symbols.keys()):
        raise ValueError(f"{what} uses {missing[0]}, which is in neither start nor parameters; add it to one")
    if expression.has(sympy.I):
        raise ValueError(f"{what} holds the imaginary unit I; pose its real and imaginary parts separately")
    return expression.xreplace({symbol: symbols[str(symbol)] for symbol in expression.free_symbols})
