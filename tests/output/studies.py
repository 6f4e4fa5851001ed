"""Studies for the sweep tests, in a module so that any worker can import them."""

import os
import signal
from pathlib import Path

from output.synthetic import parabola, pitchfork


def product(a, b):
    return {"product": a * b}


def mixed(a):
    return [parabola(size=a + 1), pitchfork(size=a + 1), {"a": -a, "λ/2": a / 2}, {}][a % 4]


def deadly(a, fuse):
    """Kills its own process at a = 3, once only."""
    if a == 3 and Path(fuse).exists():
        Path(fuse).unlink()
        os.kill(os.getpid(), signal.SIGKILL)
    return mixed(a)
