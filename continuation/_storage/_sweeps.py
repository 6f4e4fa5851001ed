"""The result of a sweep, and where each part of it goes in a file."""

import io
import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import _tables
from .._results import Branch, Diagram
from .._types import Array
from . import _json
from ._container import reading, verify, writing
from ._layout import FLOAT, read_result, write_result

if TYPE_CHECKING:
    from ._hdf5 import Reader, Writer

Item = dict[str, Any]
Outcome = Branch | Diagram | dict[str, float]


@dataclass(frozen=True, eq=False, repr=False)
class Sweep:
    """One study, run over a grid. ``sweep[name]`` gives one of `columns`.

    Attributes
    ----------
    items
        The keyword arguments of each run of the study.
    results
        What the study returned for each item; None where it failed or has not run.
    errors
        The error of each item that failed; None for the others.
    """

    items: list[Item]
    results: list[Any]
    errors: list[str | None]

    @property
    def columns(self) -> dict[str, Array]:
        """The grid's parameters, then the numbers that the study returned, with NaN where an item has none."""
        columns = _parameters(self)
        for name, column in _numbers(self).items():
            columns[_tables.unused(name, columns, " (result)")] = column
        return columns

    def __len__(self) -> int:
        return len(self.items)

    def __getitem__(self, name: str) -> Array:
        columns = self.columns
        if name not in columns:
            raise KeyError(f"no column is named {name!r}; the names are {', '.join(map(repr, columns))}")
        return columns[name]

    def __repr__(self) -> str:
        return _tables.sweep_text(self)

    def _repr_html_(self) -> str:
        return _tables.sweep_html(self)


def write_sweep(root: "Writer", sweep: Sweep) -> None:
    root.note("type", "sweep")
    index = root.group("index")
    index.texts("item", [_json.dumps(item) for item in sweep.items])
    index.texts("status", _tables.statuses(sweep))
    index.texts("error", [error or "" for error in sweep.errors])
    index.texts("names", [_json.dumps(list(result) if isinstance(result, dict) else None) for result in sweep.results])
    for title, columns in ("parameters", _parameters(sweep)), ("numbers", _numbers(sweep)):
        group = index.group(title)
        for name, column in columns.items():
            if column.dtype == object:
                group.texts(name, [value if isinstance(value, str) else _json.dumps(value) for value in column])
            else:
                group.array(name, column, FLOAT)
    items = root.group("items")
    for number, result in enumerate(sweep.results):
        if isinstance(result, Branch | Diagram):
            write_result(items.group(str(number)), result)


def read_sweep(root: "Reader", states: bool) -> Sweep:
    index, stored = root.group("index"), root.group("items")
    items = [dict(_json.loads(text)) for text in index.texts("item", None)]
    count = len(items)
    names = [_json.loads(text) for text in index.texts("names", count)]
    group = index.group("numbers")
    numbers = {name: group.array(name, FLOAT, count) for name in {name for own in names for name in own or ()}}
    sweep = Sweep(items, [None] * count, [error or None for error in index.texts("error", count)])
    for number, status in enumerate(index.texts("status", count)):
        if names[number] is not None:
            sweep.results[number] = {name: float(numbers[name][number]) for name in names[number]}
        elif status == "done":
            sweep.results[number] = read_result(stored.group(str(number)), states)
    return sweep


def item_record(number: int, result: Outcome | None, error: str | None) -> tuple[Any, list[memoryview]]:
    """The journal record of one item. A Branch or a Diagram goes in as a whole file of its own."""
    file = io.BytesIO()
    if isinstance(result, Branch | Diagram):
        with writing(file) as root:
            write_result(root, result)
    return {"item": number, "numbers": result if isinstance(result, dict) else None, "error": error}, [file.getbuffer()]


def replay_items(sweep: Sweep, records: Iterable[tuple[Any, bytes]], states: bool) -> Sweep:
    for head, data in records:
        result = head["numbers"]
        if data:
            file = io.BytesIO(data)
            with reading(file, verify(file, states=states)[0]) as root:
                result = read_result(root, states)
        sweep.results[head["item"]], sweep.errors[head["item"]] = result, head["error"]
    return sweep


def _parameters(sweep: Sweep) -> dict[str, Array]:
    columns = {name: [item[name] for item in sweep.items] for name in (sweep.items[0] if sweep.items else ())}
    return {
        name: np.array(values, None if all(isinstance(value, int | float) for value in values) else object)
        for name, values in columns.items()
    }


def _numbers(sweep: Sweep) -> dict[str, Array]:
    rows = [result if isinstance(result, dict) else {} for result in sweep.results]
    names = dict.fromkeys(name for row in rows for name in row)
    return {name: np.array([row.get(name, math.nan) for row in rows], float) for name in names}
