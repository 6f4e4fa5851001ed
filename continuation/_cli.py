"""The ``continuation`` command."""

import argparse
import csv
import io
import os
import sys
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from typing import Any, NoReturn

from . import _tables
from ._plot import plot
from ._results import Branch, Diagram, Point, branches_of, identity
from ._storage import Sweep, dumps, is_result_file, load, replacing

Result = Branch | Diagram | Sweep
Row = dict[tuple[str, str], Any]  # keyed by where a column comes from, and its name


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: {_tables.printable(message)} (see '{self.prog} --help')\n")


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit code."""
    options = _parser().parse_args(arguments)
    try:
        options.command(load(options.file, states=False), options)
        sys.stdout.flush()
    except BrokenPipeError:  # as in `continuation show run.h5 | head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except KeyboardInterrupt:
        return 130
    except (OSError, ValueError, KeyError, RuntimeError, MemoryError) as error:
        print(f"continuation: {_tables.printable(_explain(error))}", file=sys.stderr)
        return 1
    return 0


def _explain(error: Exception) -> str:
    if isinstance(error, OSError) and error.filename is not None:
        return f"'{error.filename}': {error.strerror}"
    return str(error.args[0] if isinstance(error, KeyError) else error) or type(error).__name__


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="continuation",
        description="Look at a saved result, a checkpoint or a sweep.",
        epilog="Exit codes: 0 on success, 1 if a file or a name is at fault, 2 if the command line is.",
    )
    commands = parser.add_subparsers(title="commands", required=True, metavar="{show,plot,export}")

    def add(name: str, command: Any, summary: str, example: str) -> argparse.ArgumentParser:
        sub = commands.add_parser(name, help=summary, description=f"{summary[0].upper()}{summary[1:]}.")
        sub.epilog = f"Example: continuation {name} {example}"
        sub.add_argument("file", metavar="FILE", help="a saved result, a checkpoint or a sweep")
        sub.set_defaults(command=command)
        return sub

    show = add("show", _show, "list the branches, special points and ends", "run.h5 --json")
    show.add_argument("--json", action="store_true", help="print JSON, with every digit and the run's settings")
    draw = add("plot", _plot, "draw one parameter or measure against another", "run.h5 -x load -y peak -o run.png")
    draw.add_argument("-x", required=True, metavar="NAME", help="the name for the horizontal axis")
    draw.add_argument("-y", required=True, metavar="NAME", help="the name for the vertical axis")
    draw.add_argument("-o", "--output", required=True, metavar="OUT", help="the picture: .png, .pdf, .svg, ...")
    export = add("export", _export, "write the parameters and measures of every point as CSV", "run.h5 run.csv")
    export.add_argument("output", metavar="OUT.csv", help="the table to write")
    return parser


def _show(result: Result, options: argparse.Namespace) -> None:
    if options.json:
        text = dumps(_summary(result), indent=2)
    elif isinstance(result, Sweep):
        text = _tables.sweep_text(result, whole=True)
    else:
        text = _tables.result_text(result, whole=True)
    encoding = sys.stdout.encoding or "utf-8"
    print(text.encode(encoding, "backslashreplace").decode(encoding))


def _summary(result: Any) -> Any:
    if isinstance(result, Sweep):
        rows = zip(result.items, _tables.statuses(result), result.errors, result.results, strict=True)
        items = [
            {"parameters": item, "status": status, "error": error, "result": _summary(outcome)}
            for item, status, error, outcome in rows
        ]
        return {"type": "sweep", "items": items}
    if not isinstance(result, Branch | Diagram):
        return result
    points = {identity(point): {**_point_summary(point), "branches": []} for point in result.points()}
    branches = []
    for index, branch in enumerate(branches_of(result)):
        for point in branch.points():
            points[identity(point)]["branches"].append(index)
        ends = [{"reason": end.reason, "message": end.message, "values": end.point.values} for end in branch.ends]
        branches.append({"length": len(branch), "parent": branch.parent, "names": list(branch.columns), "ends": ends})
    return {
        "type": type(result).__name__.lower(),
        "branches": branches,
        "points": list(points.values()),
        "settings": result.settings,
        "work": asdict(result.work),
    }


def _point_summary(point: Point) -> dict[str, Any]:
    return {name: getattr(point, name) for name in ("kind", "values", "unstable", "valid", "info")}


def _plot(result: Result, options: argparse.Namespace) -> None:
    from matplotlib.figure import Figure

    _require_harmless(options)
    figure = Figure(layout="constrained")
    formats = figure.canvas.get_supported_filetypes()
    suffix = os.path.splitext(options.output)[1][1:].lower()
    if suffix not in formats:
        raise ValueError(f"'{options.output}' must end in the suffix of a picture format: {', '.join(formats)}")
    plot(result, options.x, options.y, figure.subplots())
    with replacing(options.output) as file:
        figure.savefig(file, format=suffix, dpi=200)


def _export(result: Result, options: argparse.Namespace) -> None:
    _require_harmless(options)
    rows = list(_sweep_rows(result) if isinstance(result, Sweep) else _rows(result))
    keys = list(dict.fromkeys(key for row in rows for key in row)) or [("own", "branch")]
    # Of two columns with one name, a parameter or measure keeps it.
    names: dict[tuple[str, str], str] = {}
    for key in sorted(keys, key=lambda key: ("column", "sweep", "own").index(key[0])):
        names[key] = _tables.unused(_inert(key[1]), names.values())
    with replacing(options.output) as file:
        text = io.TextIOWrapper(file, "utf-8", "backslashreplace", newline="")
        # Quoting all text keeps a semicolon in a name from starting a new cell, in the locales that split on it.
        writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC)
        writer.writerow(names[key] for key in keys)
        writer.writerows([_inert(row.get(key)) for key in keys] for row in rows)
        text.detach()


def _rows(result: Branch | Diagram) -> Iterator[Row]:
    for index, branch in enumerate(branches_of(result)):
        columns = {("column", name): column.tolist() for name, column in branch.columns.items()}
        for row in range(len(branch)):
            yield {
                ("own", "branch"): index,
                **{key: column[row] for key, column in columns.items()},
                ("own", "kind"): branch._special[row].kind if row in branch._special else "regular",
                ("own", "unstable"): None if branch.unstable is None else int(branch.unstable[row]),
                ("own", "valid"): int(branch.valid[row]),
            }


def _sweep_rows(sweep: Sweep) -> Iterator[Row]:
    columns = {("sweep", name): column.tolist() for name, column in sweep.columns.items()}
    for index, status in enumerate(_tables.statuses(sweep)):
        item = {("own", "item"): index, **{key: column[index] for key, column in columns.items()}}
        item |= {("own", "status"): status, ("own", "error"): sweep.errors[index]}
        result = sweep.results[index]
        rows = list(_rows(result)) if isinstance(result, Branch | Diagram) else []
        yield from (item | row for row in rows or [{}])


def _inert(value: Any) -> Any:
    """Text that a spreadsheet will not take for a formula."""
    if isinstance(value, str) and (value[:1] in ("\t", "\r", "\n") or value.lstrip().startswith(tuple("=+-@＝＋－＠"))):
        return "'" + value
    return value


def _require_harmless(options: argparse.Namespace) -> None:
    if not os.path.isfile(options.output):
        return
    if os.path.samefile(options.file, options.output):
        raise ValueError(f"'{options.output}' is the input file; choose another name for the output")
    if is_result_file(options.output):  # as after `continuation export *.h5`
        raise ValueError(f"'{options.output}' holds a saved result; choose another name for the output")
