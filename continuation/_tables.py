"""Results as text and HTML tables."""

from __future__ import annotations

import html
from collections.abc import Container, Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ._results import Branch, Diagram, Point
    from ._storage import Sweep

ROWS = 24  # of a table, before its middle is left out
COLUMNS = 8  # of parameters and measures, before the rest are left out
GAP = "..."
EXPECTED_ENDS = ("bound", "closed", "branch_point", "joined", "event")  # their messages hold no advice


@dataclass
class _Table:
    title: str
    header: list[str]
    rows: list[list[Any]]

    def cells(self, whole: bool) -> list[list[str]]:
        rows = self.rows
        if not whole and len(rows) > ROWS:
            rows = [*rows[: ROWS // 2], [GAP] * len(self.header), *rows[-ROWS // 2 :]]
        return [[_cell(value) for value in row] for row in [self.header, *rows]]


Page = list[str | _Table]


def point_text(point: Point) -> str:
    return _text(_point_page(point), whole=True)


def point_html(point: Point) -> str:
    return _html(_point_page(point))


def result_text(result: Branch | Diagram, *, whole: bool = False) -> str:
    return _text(_result_page(result, whole), whole)


def result_html(result: Branch | Diagram) -> str:
    return _html(_result_page(result, whole=False))


def sweep_text(sweep: Sweep, *, whole: bool = False) -> str:
    return _text(_sweep_page(sweep), whole)


def sweep_html(sweep: Sweep) -> str:
    return _html(_sweep_page(sweep))


def statuses(sweep: Sweep) -> list[str]:
    pairs = zip(sweep.results, sweep.errors, strict=True)
    return ["done" if result is not None else "failed" if error else "pending" for result, error in pairs]


def unused(name: str, taken: Container[str], suffix: str = "_") -> str:
    """`name`, lengthened until it is none of `taken`."""
    while name in taken:
        name += suffix
    return name


def printable(text: str) -> str:
    """Text on one line, with nothing in it that a terminal would act on."""
    return "".join(character if character.isprintable() else ascii(character)[1:-1] for character in text)


def _point_page(point: Point) -> Page:
    facts = [f"Point: {point.kind}", _count(point.state.size, "unknown")]
    if point.unstable is not None:
        facts.append(_count(point.unstable, "unstable mode"))
    if not point.valid:
        facts.append("invalid")
    rows = [list(entry) for entry in (*point.values.items(), *point.info.items())]
    return [", ".join(facts), _Table("", ["name", "value"], rows)]


def _result_page(result: Any, whole: bool) -> Page:
    several = hasattr(result, "branches")
    branches: list[Branch] = result.branches if several else [result]
    page: Page = [_headline(result)]
    if not branches:
        return page
    fixed = _fixed(branches)
    if fixed:
        page.append("Fixed: " + _pairs(fixed.items()))
    free = [name for branch in branches for name in branch.ends[0].point.free]
    names = [name for name in dict.fromkeys([*free, *(n for b in branches for n in b.columns)]) if name not in fixed]
    if not whole and len(names) > COLUMNS:
        page.append("Not shown: " + ", ".join(names[COLUMNS:]))
        names = names[:COLUMNS]
    if points := result.points():
        rows = [[p.kind, *map(p.values.get, names), p.unstable, _remarks(p)] for p in points]
        page.append(_filled(_Table("Special points", ["kind", *names, "unstable", "info"], rows)))
    if several:
        rows = [[index, len(b), b.parent, *(end.reason for end in b.ends)] for index, b in enumerate(branches)]
        page.append(_filled(_Table("Branches", ["branch", "points", "parent", "first end", "last end"], rows)))
    rows = [
        [
            index if several else None,
            end.reason,
            *map(end.point.values.get, names),
            end.message if whole or end.reason not in EXPECTED_ENDS else None,
        ]
        for index, branch in enumerate(branches)
        for end in branch.ends
    ]
    return [*page, _filled(_Table("Ends", ["branch", "reason", *names, "message"], rows))]


def _headline(result: Any) -> str:
    if hasattr(result, "branches"):
        size = f"Diagram: {_count(len(result.branches), 'branch', 'es')}"
    else:
        curve = result.ends[0].point.curve
        size = f"Branch{f' ({curve} curve)' if curve else ''}: {_count(len(result), 'point')}"
    return f"{size}, {_count(len(result.points()), 'special point')}"


def _fixed(branches: Sequence[Branch]) -> dict[str, float]:
    """The parameters that are not free, and have one value throughout."""
    first = branches[0]
    return {
        name: first[name][0]
        for name in first.settings.get("parameters", ())
        if all(
            name in branch.columns and name not in branch.ends[0].point.free and (branch[name] == first[name][0]).all()
            for branch in branches
        )
    }


def _remarks(point: Point) -> str:
    return ", ".join(filter(None, [_pairs(point.info.items()), "" if point.valid else "invalid"]))


def _sweep_page(sweep: Sweep) -> Page:
    status, columns = statuses(sweep), sweep.columns
    tally = [f"{status.count(word)} {word}" for word in ("done", "failed", "pending") if word in status]
    rows = [
        [
            index,
            *(column[index] for column in columns.values()),
            status[index],
            None if result is None or isinstance(result, dict) else _headline(result),
            sweep.errors[index],
        ]
        for index, result in enumerate(sweep.results)
    ]
    table = _Table("", ["item", *columns, "status", "result", "error"], rows)
    return [", ".join([f"Sweep: {_count(len(sweep), 'item')}", *tally]), _filled(table)]


def _filled(table: _Table) -> _Table:
    """A table without its empty columns."""
    kept = [index for index in range(len(table.header)) if any(row[index] not in (None, "") for row in table.rows)]
    return _Table(table.title, [table.header[i] for i in kept], [[row[i] for i in kept] for row in table.rows])


def _count(number: int, noun: str, plural: str = "s") -> str:
    return f"{number} {noun}{'' if number == 1 else plural}"


def _pairs(entries: Iterable[tuple[str, Any]]) -> str:
    return ", ".join(f"{name} = {_cell(value)}" for name, value in entries)


def _cell(value: Any) -> str:
    if isinstance(value, float):
        return f"{value + 0.0:.9g}"  # adding zero drops the sign of -0.0
    return "" if value is None else printable(str(value))


def _text(page: Page, whole: bool) -> str:
    lines = []
    for part in page:
        if isinstance(part, str):
            lines.append(printable(part))
            continue
        if part.title:
            lines += ["", part.title]
        cells = part.cells(whole)
        widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
        lines += [("  " + "  ".join(map(str.ljust, row, widths))).rstrip() for row in cells]
    return "\n".join(lines)


def _html(page: Page) -> str:
    parts = []
    for part in page:
        if isinstance(part, str):
            parts.append(f"<p>{html.escape(printable(part))}</p>")
            continue
        header, *rows = part.cells(whole=False)
        caption = f"<caption>{part.title}</caption>" if part.title else ""
        body = "".join(_html_row("td", row) for row in rows)
        parts.append(f"<table>{caption}<thead>{_html_row('th', header)}</thead><tbody>{body}</tbody></table>")
    # These classes keep MathJax from reading the dollar signs in names as formulas.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def _html_row(tag: str, cells: list[str]) -> str:
    return "<tr>" + "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in cells) + "</tr>"
