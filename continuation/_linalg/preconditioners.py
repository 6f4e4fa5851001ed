"""Takes a preconditioner in any of the forms in which libraries give one."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._types import Array


def as_preconditioner(inverse: Any, size: int) -> Callable[[Array], Array]:
    """An approximate inverse of dF/du on flat vectors. It may overwrite its argument, and reuse its result.

    `inverse` is a multigrid hierarchy (PyAMG), a factorization (``splu``, ``spilu``), an operator, a function, a
    matrix, or a vector that holds the inverse's diagonal.
    """
    if hasattr(inverse, "aspreconditioner"):  # one cycle; its `solve` iterates to a tolerance, and is not linear
        inverse = inverse.aspreconditioner()
    shape = getattr(inverse, "shape", (size, size))
    if shape not in ((size, size), (size,)):
        raise ValueError(f"the preconditioner has shape {shape}, but needs {(size, size)}")
    if hasattr(inverse, "solve"):
        apply = inverse.solve
    elif callable(inverse):
        apply = inverse
    elif hasattr(inverse, "shape"):
        apply = inverse.__matmul__ if len(shape) == 2 else inverse.__mul__
    else:
        raise TypeError(
            "preconditioner(u, p) must return an operator, a matrix, a function of a vector, or an object with a "
            f"solve or aspreconditioner method, not {type(inverse).__name__}"
        )

    def precondition(vector: Array) -> Array:
        image = np.asarray(apply(vector))
        if image.size != size or image.dtype.kind not in "fiu":
            raise ValueError(
                f"the preconditioner must map a vector to {size} real numbers, "
                f"but gave shape {image.shape} of type {image.dtype}"
            )
        return image.astype(float, copy=False).ravel()

    return precondition
