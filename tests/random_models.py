"""Seeded models as people write them, each started from where a simulation ends. All take complex arguments."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from scipy.integrate import odeint
from scipy.linalg import null_space


@dataclass
class Model:
    """du/dt = rates(u, a), with the parameter a within `bounds`."""

    rates: Callable
    initial: np.ndarray
    value: float
    bounds: tuple[float, float]
    units: np.ndarray  # a typical size of each unknown, which only the audit is told
    duration: float  # of the simulation
    depth: int = 0  # of the diagram
    laws: np.ndarray | None = None  # rows c with c @ rates = 0
    options: dict = field(default_factory=dict)  # of the problem
    family: str = ""

    def simulated(self):
        with warnings.catch_warnings(action="ignore"):
            path = odeint(
                lambda u, t: self.rates(u, self.value),
                self.initial,
                [0, self.duration],
                rtol=1e-6,
                atol=1e-9 * self.units,
                mxstep=20000,
            )
        return path[-1] if np.isfinite(path[-1]).all() else self.initial


def spread(random, decades, size=None):
    return 10 ** random.uniform(-decades, decades, size)


def rate_network(random):
    """Wilson-Cowan or Hopfield units. Without biases, tanh units have a symmetry, and so pitchforks."""
    n = random.integers(2, 9)
    weights, times = random.normal(size=(n, n)) * 2.5 / n**0.5, spread(random, 0.5, n) * random.choice([1, 10, 0.01])
    bias, drive, style = random.normal(size=n), random.normal(size=n), random.integers(3)
    peak = random.choice([1, 100]) if style == 0 else 1

    def rates(u, a):
        if style == 0:
            return (peak / (1 + np.exp(-(4 * weights @ (u / peak - 0.5) + bias + a * drive))) - u) / times
        return (a * weights @ np.tanh(u) + (style == 1) * 0.3 * bias - u) / times

    bounds = (-6, 6) if style == 0 else (0, 3)
    initial = peak * random.uniform(0, 1, n)
    return Model(rates, initial, random.uniform(*bounds), bounds, np.full(n, peak), 60 * times.max(), int(style == 2))


def reaction_network(random):
    """Mass action with saturating feedback, in any units. A closed network conserves the mass of its species."""
    n, closed = random.integers(3, 8), random.random() < 0.5
    masses = np.r_[1, 1, random.integers(1, 3, n - 2)]
    light, one, reactions = np.flatnonzero(masses == 1), np.eye(n, dtype=int), []  # as (from, to, typical constant)
    for species in range(1, n):  # each is made, reversibly, from earlier ones
        left = one[random.choice(light[light < species], masses[species])].sum(axis=0)
        reactions += [(left, one[species], 0.05), (one[species], left, 1)]
    for _ in range(random.integers(1, 4)):  # catalysis and autocatalysis
        source, product = np.sort(random.choice(light, 2, replace=False))
        catalyst = one[random.choice([product, product, random.integers(n)])] * random.choice([1, 2, 2])
        reactions.append((one[source] + catalyst, one[product] + catalyst, 1))
    if not closed:
        reactions += [(0 * one[0], one[0], 0.5), *((row, 0 * row, 0.5 if row[1] else 0.1) for row in one)]
    orders, products, constants = map(np.array, zip(*reactions, strict=True))
    stoichiometry, constants = (products - orders).T, constants * spread(random, 0.7, len(reactions))
    unit = 10.0 ** random.choice([-9, -6, -3, 0, 3]) * (spread(random, 2, n) if random.random() < 0.3 else np.ones(n))
    time, varied, repressed = 10.0 ** random.integers(-3, 4), *random.integers(len(reactions), size=2)
    varied = random.choice([varied, 2 * n - 2])
    repressor, hill, base = random.integers(n), random.choice([1, 2, 4, 2.7]), constants[varied] / time

    def rates(u, a):
        c = u / unit
        flux = constants / time * np.prod(c**orders, axis=1) + 0 * a
        flux[varied] *= a / base
        flux[repressed] /= 1 + c[repressor] ** hill
        return unit * (stoichiometry @ flux)

    initial = unit * random.uniform(0.2, 3, n) * np.r_[1, random.random(n - 1) < 0.7]
    laws = null_space(stoichiometry.T.astype(float)).T / unit
    return Model(rates, initial, base, (base / 20, 10 * base), unit, time * spread(random, 1) * 100, laws=laws)


def food_web(random):
    """Logistic producers and consumers with saturating intake, under enrichment. Some species die out."""
    producers, n = random.integers(1, 3), random.integers(3, 7)
    attack = np.zeros((n, n))
    for consumer in range(producers, n):
        prey = random.choice(consumer, min(consumer, random.integers(1, 3)), replace=False)
        attack[consumer, prey] = random.uniform(0.5, 3, len(prey))
    grows = np.arange(n) < producers
    growth, death = grows * random.uniform(0.5, 2, n), ~grows * random.uniform(0.05, 0.5, n)
    handling, efficiency = random.uniform(0, 1.5, n), random.uniform(0.3, 0.8, n)
    crowding, unit = random.uniform(0.01, 0.1, n), random.choice([1, 1e3, 1e6])

    def rates(u, a):
        x = u / unit
        share = 1 / (1 + handling * (attack @ x))
        gain = growth * (1 - u / a) + efficiency * share * (attack @ x)
        return u * (gain - death - crowding * x - (share * x) @ attack)

    options = {"admissible": lambda u, p: u.min() > -1e-6 * unit}
    value, initial = unit * random.uniform(0.2, 3), unit * random.uniform(0.1, 1, n)
    bounds = (0.1 * unit, 6 * unit)
    return Model(rates, initial, value, bounds, np.full(n, unit), 300 * spread(random, 0.7), 1, options=options)


def neuron(random):
    """Sodium, potassium and slow currents with sigmoid gates, in mV and ms or in volts and seconds."""
    gates = random.integers(1, 5)
    volt, second, ampere = (1e-3, 1e-3, 1e-12) if random.random() < 0.4 else (1, 1, 1)
    halves = np.array([-25, -45, -35, -75])[:gates] + random.normal(size=gates) * 6
    slopes = np.array([6, -7, 8, -7])[:gates] * spread(random, 0.15, gates)
    times = np.array([1, 3, 80, 300])[:gates] * spread(random, 0.5, gates)
    sodium, potassium, leak, slow, sag = np.array([20, 10, 5, 3, 1]) * spread(random, 0.3, 5)
    power, half = random.choice([1, 2, 4]), random.normal(-22, 4)

    def rates(u, a):
        v, (n, h, w, q) = u[0] / volt, [*u[1:], *[0, 1, 0, 0][gates:]]
        current = sodium * h * (v - 60) / (1 + np.exp((half - v) / 14)) + leak * (v + 78) + sag * q * (v + 35)
        current += (potassium * n**power + slow * w) * (v + 90)
        gating = (1 / (1 + np.exp((halves - v) / slopes)) - u[1:]) * np.cosh((v - halves) / (6 * slopes)) / times
        return np.array([volt * (a / ampere - current), *gating]) / second

    initial, units = np.r_[-65 * volt, np.full(gates, 0.1)], np.r_[50 * volt, np.ones(gates)]
    return Model(rates, initial, random.uniform(-20, 60) * ampere, (-100 * ampere, 400 * ampere), units, 80 * second)


def galerkin(random):
    """An activator and an inhibitor in sine modes, by quadrature, so that the zeros of its matrices are rounded."""
    modes, style = random.integers(2, 6), random.integers(3)
    nodes, weights = np.polynomial.legendre.leggauss(40)
    x, weights, k = (nodes + 1) / 2, weights / 2, np.pi * np.arange(1, modes + 1)
    shape, slope = 2**0.5 * np.sin(np.outer(x, k)), 2**0.5 * k * np.cos(np.outer(x, k))
    project = shape.T * weights
    stiffness, overlap = (slope.T * weights) @ slope, project @ shape
    first, second = 0.03 * spread(random, 0.4), 0.03 * spread(random, 1)
    coupling, speed, square = random.uniform(0, 2), spread(random, 0.8), random.normal() * random.integers(2)
    load = project @ (random.normal() + random.normal() * x * random.integers(2))

    def rates(q, a):
        u, v = shape @ q[:modes], q[modes:]
        if style == 0:
            source = project @ (a * np.exp(u / (1 + 0.02 * u * u)) / 4 - 0.3 * u)
        else:
            source = project @ (a * u + square * u * u - u**3) + (style == 1) * 0.05 * load
        activator = source - first * stiffness @ q[:modes] - coupling * overlap @ v
        return np.concatenate([activator, speed * (overlap @ (q[:modes] - v) - second * stiffness @ v)])

    initial = 0.1 * random.normal(size=2 * modes)
    return Model(rates, initial, random.uniform(0, 2), (0, 3), np.ones(2 * modes), 100, int(style == 2))


FAMILIES = [rate_network, reaction_network, food_web, neuron, galerkin]


def draw(seed):
    family = FAMILIES[seed % len(FAMILIES)]
    model = family(np.random.default_rng(seed))
    model.family = family.__name__
    return model
