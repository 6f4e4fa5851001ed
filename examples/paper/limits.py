"""The Gent cylinder's cusp curve, posed so that it is regular at both of its limits.

With s = λ − λ⁻², c = 1/Jm and w = 1/m, the force is N/π = s/w + (2κν²/3) r, where r = (λ − 1)/λ³. Eliminating κν²
from N′ = N″ = 0 and clearing the powers of w leaves one equation in λ and c. It holds from c = 0, the neo-Hookean
material, to w = 0, where the cusp meets the Gent limit and κν² is infinite.
"""

from collections.abc import Mapping

import numpy as np

import continuation as ct

Parameters = Mapping[str, float]


def softness(u: np.ndarray, p: Parameters) -> float:
    """w = 1/m."""
    return 1 - p["compliance"] * (u[0] ** 2 + 2 / u[0] - 3)


def gent_slopes(u: np.ndarray, p: Parameters) -> tuple[float, float]:
    """w² (s/w)′ and w³ (s/w)″."""
    x, c, w = u[0], p["compliance"], softness(u, p)
    s, ds, dds = x - x**-2, 1 + 2 * x**-3, -6 * x**-4
    return w * ds + 2 * c * s**2, w**2 * dds + 6 * c * w * s * ds + 8 * c**2 * s**3


def residual(u: np.ndarray, p: Parameters) -> np.ndarray:
    first, second = gent_slopes(u, p)
    return softness(u, p) * first * (6 * u - 12) - second * u * (3 - 2 * u)


def inverse_cube_root(u: np.ndarray, p: Parameters) -> float:
    """(κν²)^(−1/3), from N′ = 0. It falls to zero linearly at the Gent limit."""
    return np.cbrt(softness(u, p) ** 2 * (2 * u[0] - 3) / (1.5 * u[0] ** 4 * gent_slopes(u, p)[0]))


def cusps_between_the_limits() -> ct.Branch:
    problem = ct.Problem(
        residual,
        2.1,
        {"compliance": 0},
        measures={"stretch": lambda u, p: u[0], "inverse_cube_root": inverse_cube_root},
        events={"Gent limit": ct.Event(softness, stop=True)},
    )
    return ct.trace_branch(problem, "compliance", {"compliance": (0, 2)})
