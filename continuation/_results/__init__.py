"""Results: plain, picklable data that hold no reference to the problem."""

from .branch import UNKNOWN, Branch, Diagram, Work, branches_of
from .point import End, Point, Restart, identity, is_limit, originals
from .solution import Solution
from .sweep import Item, Sweep, statuses

__all__ = [
    "UNKNOWN",
    "Branch",
    "Diagram",
    "End",
    "Item",
    "Point",
    "Restart",
    "Solution",
    "Sweep",
    "Work",
    "branches_of",
    "identity",
    "is_limit",
    "originals",
    "statuses",
]
