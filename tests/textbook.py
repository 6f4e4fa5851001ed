"""Discretized problems whose bifurcations are known in closed form."""

import numpy as np
from scipy import sparse

import continuation as ct


def laplacian(n, dimensions=1):
    """Second differences on n interior nodes a side of the unit cube, with zero boundary values."""
    line = sparse.diags_array([1.0, -2.0, 1.0], offsets=[-1, 0, 1], shape=(n, n)) * (n + 1) ** 2
    matrix = line
    for _ in range(dimensions - 1):
        matrix = sparse.kronsum(matrix, line)
    return sparse.csr_array(matrix)


def eigenvalue(n, mode):
    """Of minus the one-dimensional `laplacian`."""
    return (2 * (n + 1) * np.sin(mode * np.pi / (2 * (n + 1)))) ** 2


def semilinear(matrix, source, slope, parameters, derivatives="jacobian", **options):
    """matrix @ u + source(u, p) = 0 from u = 0, with a Jacobian, with its pattern, or with nothing."""
    given = {
        "jacobian": {"jacobian": lambda u, p: matrix + sparse.diags_array(slope(u, p))},
        "dense": {"jacobian": lambda u, p: matrix.toarray() + np.diag(slope(u, p))},
        "sparsity": {"sparsity": matrix},
        "none": {},
    }[derivatives]
    options = {"measures": {"peak": lambda u, p: u.max()}, "stability": "dynamic", **given, **options}
    return ct.Problem(lambda u, p: matrix @ u + source(u, p), np.zeros(matrix.shape[0]), parameters, **options)


def allen_cahn(n, dimensions=1, derivatives="jacobian", **options):
    source, slope = (lambda u, p: p["a"] * u - u**3), (lambda u, p: p["a"] - 3 * u**2)
    return semilinear(laplacian(n, dimensions), source, slope, {"a": 0.0}, derivatives, **options)


def bratu(n, dimensions=1, derivatives="jacobian", **options):
    def source(u, p):
        return p["load"] * np.exp(u)

    return semilinear(laplacian(n, dimensions), source, source, {"load": 0.0}, derivatives, **options)


def elastica(n, derivatives="jacobian"):
    """A pinned strut: theta'' + load sin(theta) = 0 with theta' = 0 at the ends, on n cell centres, as a gradient."""
    matrix = sparse.lil_array(-laplacian(n) * (n / (n + 1)) ** 2)
    matrix[0, 0] = matrix[-1, -1] = n**2
    source, slope = (lambda u, p: -p["load"] * np.sin(u)), (lambda u, p: -p["load"] * np.cos(u))
    measures = {"angle": lambda u, p: u[0]}
    return semilinear(matrix.tocsr(), source, slope, {"load": 1.0}, derivatives, stability="energy", measures=measures)


def brusselator(n, derivatives="sparsity", diffusion=(0.02, 0.01)):
    """Both species on n interior nodes, held at the uniform state (A, B / A) at the ends."""
    line, unit = laplacian(n), sparse.eye_array(n)

    def residual(state, p):
        x, y = state[:n], state[n:]
        a, b = p["A"], p["B"]
        first = diffusion[0] * (line @ (x - a)) + a - (b + 1) * x + x * x * y
        return np.concatenate([first, diffusion[1] * (line @ (y - b / a)) + b * x - x * x * y])

    pattern = sparse.block_array([[line, unit], [unit, line]]) if derivatives == "sparsity" else None
    return ct.Problem(residual, np.repeat([2.0, 1.5], n), {"A": 2.0, "B": 3.0}, sparsity=pattern, stability="dynamic")


def ring(cells):
    """Identical bistable cells coupled in a ring, which has the symmetry of a regular polygon."""

    def residual(u, p):
        return p["a"] * u - u**3 + np.roll(u, 1) - 2 * u + np.roll(u, -1)

    return ct.Problem(residual, np.zeros(cells), {"a": 0.1}, stability="dynamic")


def scalar(equation, x, p, **options):
    """The problem equation(x, p) = 0, with x as a measure."""
    options = {"measures": {"x": lambda u, p: u[0]}, "stability": "dynamic", **options}
    return ct.Problem(lambda u, values: equation(u[0], values["p"]), x, {"p": p}, **options)


def located(result, kind, name="p"):
    return sorted(point[name] for point in result.points(kind))


def system(equations, start, parameters, **options):
    """The dynamic problem equations(*u, **p) = 0."""
    options = {"stability": "dynamic", **options}
    return ct.Problem(lambda u, p: np.array(equations(*u, **p)), start, parameters, **options)


def reasons(result):
    return sorted(end.reason for branch in getattr(result, "branches", [result]) for end in branch.ends)
