"""Numerical continuation and bifurcation tracking: write F(u, p), give bounds, get the whole diagram."""

from ._problem import Event, Problem
from ._results import Branch, Diagram, End, Point
from ._types import ContinuationWarning

__all__ = ["Branch", "ContinuationWarning", "Diagram", "End", "Event", "Point", "Problem"]
