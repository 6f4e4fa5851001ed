"""Random problems whose diagrams are known: products of plane curves, in disguise.

The answers come from each curve's own parametrization and bracketed root finding.
"""

import itertools
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq
from scipy.sparse.csgraph import connected_components

import continuation as ct


@dataclass
class Curve:
    equation: object  # (x, q) -> 0 on the curve
    place: object  # t -> (x, q)
    rise: object  # t -> dq/dt
    span: tuple
    closed: bool = False


def random_curve(rng):
    kind = rng.choice(["over q", "over x", "ellipse"])
    a, b, c, phase = rng.uniform(-0.8, 0.8), rng.uniform(-1, 1), rng.uniform(0.05, 0.5), rng.uniform(0, 6)
    k = rng.uniform(1, 5)
    if kind == "over q":

        def height(q):
            return a + b * q + c * np.sin(k * q + phase)

        return Curve(lambda x, q: x - height(q), lambda t: (height(t), t), lambda t: 1 + 0 * t, (-1.5, 1.5))
    if kind == "over x":
        power = rng.integers(2, 4)
        lead = rng.choice([-1, 1]) * rng.uniform(0.5, 2)

        def load(x):
            return a + b * x + lead * x**power + 0.3 * c * np.sin(k * x + phase)

        def rise(x):
            return b + power * lead * x ** (power - 1) + 0.3 * c * k * np.cos(k * x + phase)

        return Curve(lambda x, q: q - load(x), lambda t: (t, load(t)), rise, (-5, 5))
    width, tilt = rng.uniform(0.1, 0.9), rng.uniform(-0.5, 0.5)
    return Curve(
        lambda x, q: ((x - b - tilt * (q - a)) / width) ** 2 + ((q - a) / (2 * c)) ** 2 - 1,
        lambda t: (b + width * np.cos(t) + tilt * 2 * c * np.sin(t), a + 2 * c * np.sin(t)),
        lambda t: np.cos(t),
        (0.1, 0.1 + 2 * np.pi),
        closed=True,
    )


def zeros(function, span):
    grid = np.linspace(*span, 40001)
    values = function(grid)
    return [brentq(function, grid[i], grid[i + 1], xtol=1e-15) for i in np.flatnonzero(values[:-1] * values[1:] < 0)]


def piece(curve, t):
    """Which of the curve's pieces within -1 < q < 1 holds t."""
    cuts = zeros(lambda t: curve.place(t)[1] ** 2 - 1, curve.span)
    count = int(np.searchsorted(cuts, t))
    return count % len(cuts) if curve.closed and cuts else count


def known_answers(curves, start, level):
    """The q of the folds and crossings connected to the start, and the number of solutions at q = level."""
    crossings, folds, solutions = [], [], []
    for (i, first), (j, second) in itertools.combinations(enumerate(curves), 2):
        mine = zeros(lambda t, a=first, b=second: b.equation(*a.place(t)), first.span)
        theirs = zeros(lambda t, a=second, b=first: b.equation(*a.place(t)), second.span)
        for t in (t for t in mine if abs(first.place(t)[1]) < 1):
            other = min(theirs, key=lambda s, t=t: np.hypot(*np.subtract(first.place(t), second.place(s))))
            crossings.append((first.place(t), (i, piece(first, t)), (j, piece(second, other))))
    for i, curve in enumerate(curves):
        folds += [(curve.place(t), (i, piece(curve, t))) for t in zeros(curve.rise, curve.span)]
        solutions += [(i, piece(curve, t)) for t in zeros(lambda t, c=curve: c.place(t)[1] - level, curve.span)]
    folds = [fold for fold in folds if abs(fold[0][1]) < 1]
    links = np.zeros((20 * len(curves),) * 2)
    for _, (i, a), (j, b) in crossings:
        links[20 * i + a, 20 * j + b] = 1
    labels = connected_components(links, directed=False)[1]

    def reached(i, a):
        return labels[20 * i + a] == labels[piece(curves[0], start)]

    places = [item[0] for item in crossings + folds]
    closest = min((np.hypot(*np.subtract(a, b)) for a, b in itertools.combinations(places, 2)), default=1.0)
    return {
        "fold": [place[1] for place, where in folds if reached(*where)],
        "branch_point": [place[1] for place, where, _ in crossings if reached(*where)],
        "solutions": sum(reached(*where) for where in solutions),
        "closest": closest,
    }


def random_problem(seed):
    """A problem in 1 to 4 unknowns, its bounds, the map from q to its parameter, a q to count at, and the answers."""
    rng = np.random.default_rng(seed)
    while True:
        curves = [random_curve(rng) for _ in range(rng.integers(2, 5))]
        start, level = rng.uniform(*curves[0].span), rng.uniform(-0.9, 0.9)
        if abs(curves[0].place(start)[1]) < 0.99:
            answers = known_answers(curves, start, level)
            if answers["closest"] > 1e-3:
                break
    size = rng.integers(1, 5)
    units, equation_units, unit = (
        10 ** rng.uniform(-6, 6, size),
        10 ** rng.uniform(-6, 6, size),
        10 ** rng.uniform(-6, 6),
    )
    offsets, offset = rng.uniform(-3, 3, size) * rng.integers(0, 2), rng.uniform(-3, 3)
    mixing, equation_mixing = (np.eye(size) + 0.5 / size * rng.uniform(-1, 1, (size, size)) for _ in range(2))
    unmixing, bend, warp = np.linalg.inv(mixing), rng.uniform(0.2, 1), rng.uniform(0.2, 1.5)
    waves, drift = rng.uniform(-2, 2, (2, size - 1)), rng.uniform(-1, 1)

    def slaved(x, q):
        return np.sin(waves[0] * x + waves[1] * q)

    def residual(u, p):
        q = np.arcsinh(p["p"] / unit - offset) / warp
        z = np.sinh(bend * (unmixing @ (u / units - offsets))) / bend
        x = z[0] - drift * q**2
        product = np.prod([curve.equation(x, q) for curve in curves]) * np.exp(0.3 * x)
        return equation_units * (equation_mixing @ np.append(product, z[1:] - slaved(x, q)))

    def parameter(q):
        return unit * (np.sinh(warp * np.asarray(q)) + offset)

    x, q = curves[0].place(start)
    state = units * (mixing @ (np.arcsinh(bend * np.append(x + drift * q**2, slaved(x, q))) / bend) + offsets)
    problem = ct.Problem(residual, state, {"p": parameter(q)})
    return problem, {"p": (parameter(-1), parameter(1))}, parameter, level, answers


def faults(seed):
    """What the traced diagram gets wrong."""
    problem, bounds, parameter, level, answers = random_problem(seed)
    diagram = ct.trace_diagram(problem, "p", bounds)
    found = []
    for kind in ("fold", "branch_point"):
        ours, exact = sorted(point["p"] for point in diagram.points(kind)), np.sort(parameter(answers[kind]))
        if len(ours) != len(exact) or not np.allclose(ours, exact, rtol=0, atol=1e-8 * np.ptp(bounds["p"])):
            found.append(f"{kind}: {ours} instead of {exact.tolist()}")
    count = len(ct.solutions_at(problem, diagram, "p", parameter(level)))
    if count != answers["solutions"]:
        found.append(f"{count} solutions instead of {answers['solutions']}")
    return found
