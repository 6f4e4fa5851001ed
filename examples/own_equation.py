"""A user's own equation: u'' + a u - u**3 = 0 on (0, 1), with u = 0 at both ends. Draws the README's picture."""

from pathlib import Path

import numpy as np

import continuation as ct


def residual(u: np.ndarray, p: dict[str, float]) -> np.ndarray:
    return np.diff(u, 2, prepend=0, append=0) * 101**2 + p["a"] * u - u**3


problem = ct.Problem(residual, np.zeros(100), {"a": 0}, measures={"u(0.2)": lambda u, p: u[19]}, stability="dynamic")
diagram = ct.trace_diagram(problem, "a", {"a": (0, 120)})
print(diagram)

output = Path("output")
output.mkdir(exist_ok=True)
ct.save(output / "own_equation.h5", diagram)
ct.plot(diagram, "a", "u(0.2)").figure.savefig(output / "own_equation.png", dpi=100)
