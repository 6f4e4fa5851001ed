"""The solvers that the toolkit is compared with."""

from importlib import import_module
from importlib.util import find_spec
from types import ModuleType


def missing(package: str) -> str | None:
    """Why a Python peer cannot run, or None if it can."""
    return None if find_spec(package) else f"{package} is not installed (pip install -r benchmarks/requirements.txt)"


def driver(package: str) -> ModuleType:
    """The module that sets a Python peer up. It imports the peer, so it is loaded only when that is to run."""
    return import_module(f"{__name__}.with_{package}")
