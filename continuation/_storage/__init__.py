"""Result files. docs/file-format.md describes the format.

From the bottom up: `_atomic` replaces files whole, `_container` guards HDF5 bytes with checksums, `_hdf5` reads and
writes plain arrays, `_layout` and `_sweeps` say where each part of a result goes, and `_journal` appends to a file
while a run lasts.
"""

from ._atomic import Path, replacing
from ._checkpoint import Checkpoint
from ._files import is_result_file, load, save
from ._json import dumps
from ._sweep_file import SweepFile
from ._sweeps import Item, Sweep

__all__ = ["Checkpoint", "Item", "Path", "Sweep", "SweepFile", "dumps", "is_result_file", "load", "replacing", "save"]
