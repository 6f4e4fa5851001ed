"""Adds the families of cycles to a diagram: those born at its Hopf points and period doublings, each once.

As in the explorer, all that is needed is in the recorder, so a resumed run goes the same way as a fresh one.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import takewhile

import numpy as np

from .._curve.sample import Ended, Rejected
from .._cycles.births import is_multiple
from .._cycles.formulation import Cycles, is_origin
from .._cycles.problem import PeriodicProblem
from .._recorder import FIRST, LAST, UNFINISHED
from .._results import Point, Restart, is_limit
from .explorer import Explorer
from .restart import place_of

BESIDE = 1e-3  # a step along the equilibria, as a share of the parameter's scale
MOST_DOUBLINGS = 4  # unless a depth is given; the next would be within 0.3 % of the end of a Feigenbaum cascade
MOST_DOUBLED = 16  # families, likewise: in a chaotic range their number grows exponentially with the depth
MULTIPLE = (
    "several pairs of rates cross at one Hopf point, as under a symmetry. One family of cycles is followed for each "
    "pattern that was found, such as a rotating or a standing wave; there may be others"
)
SWINGS = (
    "a family of cycles swings about a loop, with new points at each swing. Those beyond its second fold are marked "
    "but not switched at; pass depth= to switch at all of them"
)


class NoFamily(ValueError):
    """The cycles that are born at a point cannot be followed."""


def explore(explorer: Explorer) -> None:
    """Run the explorer and, if the run is to have orbits, give it their families until none is left."""
    problem = explorer.formulations.problem
    if explorer.settings.get("disconnected") and isinstance(problem, PeriodicProblem) and problem.time is None:
        raise ValueError(
            "disconnected= cannot search for free cycles, as it would find equilibria and repeats of the known ones; "
            "call periodic_problem with other starts, or pass it the Problem itself with orbits=True"
        )
    _close_limits(explorer)
    explorer.spares = partial(_in_swings, explorer)
    tried: set[tuple[object, ...]] = set()
    offered: set[tuple[object, ...]] = set()
    while True:
        if explorer.settings.get("orbits"):
            _cycles(explorer).origins[:] = [point for _, point in _origins(explorer)]
        explorer.run()
        if not explorer.settings.get("orbits"):
            return
        taken = tried | {_key(tip) for draft in explorer.drafts for tip in draft.tips if is_limit(tip)}
        waiting = [pair for pair in _origins(explorer) if _key(pair[1]) not in taken and _wanted(explorer, *pair)]
        if not waiting or not explorer.may_add_branch():
            return
        if explorer.workers and len(waiting) > 1:
            _offer(explorer, [point for _, point in waiting if _key(point) not in offered])
            offered |= {_key(point) for _, point in waiting}
        branch, point = waiting[0]
        tried.add(_key(point))
        try:
            open_family(explorer, point, branch)
        except NoFamily as error:
            explorer.report(str(error))


def _offer(explorer: Explorer, points: list[Point]) -> None:
    for point in points:
        with suppress(Rejected, Ended):  # it is reported when its turn comes
            for rows in [] if "modes" in point.info else _cycles(explorer).born_at(point):
                explorer.offer(*rows)


def open_family(explorer: Explorer, point: Point, parent: int | None) -> None:
    """Record the first two rows of each family that is born at a point, unless it leaves the bounds at once."""
    try:
        if "modes" in point.info:
            raise Rejected("several multipliers cross there at once")
        families = _cycles(explorer).born_at(point)
    except (Rejected, Ended) as failure:
        cause = failure.cause if isinstance(failure, Rejected) else failure.ending[1]
        raise NoFamily(
            f"the cycles born at the {point.kind!r} point at {place_of(point)} could not be followed: {cause}. "
            "If a symmetry makes the point multiple, restrict the problem to one symmetry class; or start from a "
            "simulation with periodic_problem"
        ) from None
    if is_multiple(point):
        explorer.report(MULTIPLE, place_of(point))
    for rows in families:
        branch = explorer.recorder.open(rows[0], parent)
        explorer.recorder.close(branch, FIRST, point.kind, "The family is born at this point.")
        explorer.recorder.extend(branch, LAST, rows[1:])


def as_equilibrium(point: Point) -> Point:
    """The Hopf point or the fold that a family's end is; any other point as it is."""
    if point.kind not in ("hopf", "snic") or not is_limit(point) or point._restart is None:
        return point
    assert point.solution is not None
    scale, data = np.delete(point._restart.scale, point.state.size), point.solution.data
    if point.kind == "snic":
        stride = np.append(data["kernel"], 0.0)
        restart = Restart(BESIDE * stride / np.abs(stride / scale).max(), scale)
        return replace(point, kind="fold", state=data["saddle_node"], solution=None, _restart=restart)
    return replace(point, solution=None, _restart=Restart(np.eye(len(scale))[-1] * scale * BESIDE, scale))


def _cycles(explorer: Explorer) -> Cycles:
    cycles = explorer.formulations["cycle"]
    assert isinstance(cycles, Cycles)
    return cycles


def _key(point: Point) -> tuple[object, ...]:
    """The same for a point, and for the row that it is of the family that begins or ends there."""
    return point.kind, point.state.tobytes(), *(point[name] for name in point.free)


def _origins(explorer: Explorer) -> Iterator[tuple[int, Point]]:
    for branch, draft in enumerate(explorer.drafts):
        yield from ((branch, point) for point in draft.rows if is_origin(point) and not is_limit(point))


def _wanted(explorer: Explorer, branch: int, point: Point) -> bool:
    if not explorer.switches_at(point, explorer.depth(branch)):
        return False
    if point.kind == "hopf" or explorer.settings["depth"] is not None:
        return True
    if _in_swings(explorer, branch, point):
        return False
    doubled = [draft.reasons[FIRST][0] == "period_doubling" for draft in explorer.drafts]
    ancestor: int | None = branch
    doublings = 0
    while ancestor is not None:
        doublings += doubled[ancestor]
        ancestor = explorer.drafts[ancestor].parent
    if doublings < MOST_DOUBLINGS and sum(doubled) < MOST_DOUBLED:
        return True
    limit = f"to a depth of {MOST_DOUBLINGS}" if doublings >= MOST_DOUBLINGS else f"for {MOST_DOUBLED} families"
    explorer.report(f"a cascade of period doublings was followed {limit}; pass depth= to go further", place_of(point))
    return False


def _in_swings(explorer: Explorer, branch: int | None, point: Point) -> bool:
    """Whether a point is one of the endless sequence toward a loop through a saddle-focus, and is left for that."""
    if branch is None or explorer.settings["depth"] is not None:
        return False
    draft = explorer.drafts[branch]
    loops = [reason in ("homoclinic", "heteroclinic") for reason, _ in draft.reasons]
    if not any(loops):
        return False
    rows, key = list(draft.rows)[:: 1 if loops[LAST] else -1], _key(point)
    before = takewhile(lambda row: _key(row) != key, rows)
    if swings := sum(row.kind == "cycle_fold" for row in before) >= 2:
        explorer.report(SWINGS, place_of(point))
    return swings


def _close_limits(explorer: Explorer) -> None:
    """A run may have been killed between the last row of a family and the note that it is the last."""
    for branch, draft in enumerate(explorer.drafts):
        for side in (FIRST, LAST):
            if draft.reasons[side] == UNFINISHED and is_limit(tip := draft.tips[side]):
                explorer.recorder.close(branch, side, tip.kind, "The family ends at this point.")
