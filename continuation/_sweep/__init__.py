"""Sweeps: one study over a grid of parameters."""

from ._driver import sweep

__all__ = ["sweep"]
