"""Models from the textbooks, in their own awkward units, each against a closed form."""

import numpy as np
import pytest
from pytest import approx
from scipy import sparse

import continuation as ct
from textbook import laplacian, located, reasons, semilinear, system

pytestmark = pytest.mark.slow


def truss(x, y, force, h):
    left, right = (x - 1) ** 2 + y**2 - 1 - h**2, (x + 1) ** 2 + y**2 - 1 - h**2
    return 1e7 / (1 + h**2) ** 1.5 * np.array([(x - 1) * left + (x + 1) * right, y * (left + right)]) + [0, force]


@pytest.mark.parametrize("h", [1.6, 3])
def test_a_steep_truss_sways_though_rounding_hides_small_moves(h):
    diagram = ct.trace_diagram(
        system(truss, [0, h], {"force": 0, "h": h}, stability="energy"), "force", {"force": (-3e7, 3e7)}
    )
    heights = sorted(point.state[1] for point in diagram.points("branch_point"))
    assert heights == approx(np.sqrt(h * h - 2) * np.array([-1, 1]), abs=1e-8)


def test_the_truss_sway_curve_passes_the_point_where_it_meets_the_fold():
    problem, bounds = (
        system(truss, [0, 2], {"force": 0, "h": 2}, stability="energy"),
        {"force": (-3e7, 3e7), "h": (1.5, 3)},
    )
    curve = ct.track_point(problem, ct.trace_branch(problem, "force", bounds).points("branch_point")[0], "h", bounds)
    assert curve.states[:, 1] ** 2 == approx(curve["h"] ** 2 - 2, abs=1e-8) and reasons(curve) == ["bound", "bound"]


def test_a_chemostat_from_a_rough_guess_at_washout():
    def chemostat(s, x, d):
        growth = s / (0.1 + s + s * s / 2)
        return [d * (10 - s) - 2 * x * growth, x * (growth - d)]

    diagram = ct.trace_diagram(
        system(chemostat, [11.5, 0], {"d": 0.993169}, admissible=lambda u, p: u.min() >= 0), "d", {"d": (0.01, 1)}
    )
    assert [(point.kind, point["d"]) for point in diagram.points()] == [
        ("branch_point", approx(10 / 60.1, abs=1e-9)),
        ("fold", approx(1 / (1 + 0.2**0.5), abs=1e-9)),
    ]


def test_a_laser_whose_state_does_not_depend_on_the_parameter():
    problem = system(lambda e, q, d, p: [4 * (q - e), e * d - q, 0.5 * (p + 1 - d - p * e * q)], [1, 1, 1], {"p": 1})
    assert [(point.kind, point["p"]) for point in ct.trace_branch(problem, "p", {"p": (0.1, 50)}).points()] == [
        ("hopf", approx(11, abs=1e-8))
    ]


def test_a_food_chain_in_which_a_derivative_vanishes_at_the_start():
    def chain(x, y, z, d):
        first, second = 5 * x * y / (1 + 2 * x), 0.1 * y * z / (1 + 2 * y)
        return np.array([x * (1 - x) - first, first - second - d * y, second - 0.01 * z])

    problem = system(chain, [0.8, 0.12, 9], {"d": 0.4}, admissible=lambda u, p: u.min() >= 0)
    points = ct.solutions_at(problem, ct.trace_diagram(problem, "d", {"d": (0.05, 2)}), "d", 0.5)
    assert np.array(sorted(point.state.tolist() for point in points)) == approx(
        np.array([[0.125, 0.21875, 0], [0.75, 0.125, 12.5], [1, 0, 0]]), abs=1e-9
    )


@pytest.mark.parametrize("first", [1e2, 1e4])
@pytest.mark.parametrize("temperature", [260, 300, 300.24, 302.07, 303.9])
def test_the_van_der_waals_isotherm_in_si_units(temperature, first):
    a, b, thermal = 0.364, 4.267e-5, 8.314 * temperature
    problem = ct.Problem(lambda v, p: (p["p"] + a / v**2) * (v - b) - thermal, thermal / first, {"p": first})
    volumes = np.roots(np.polysub([thermal, 0, 0, 0], 2 * a * np.poly([b, b])))
    volumes = volumes[volumes > b]
    exact = sorted(thermal / (volumes - b) - a / volumes**2)
    assert located(ct.trace_branch(problem, "p", {"p": (first, 2e7)}), "fold") == approx(exact, rel=1e-9)


@pytest.mark.parametrize("units", [(1, 1, 1), (1e-3, 1e-5, 1e-6), (1e7, 1e-3, 1e-6)])
def test_the_epidemic_threshold_and_its_curve(units):
    def seir(*u, beta, mu):
        s, e, i = np.divide(u, units)
        return np.multiply(units, [mu - beta * s * i - mu * s, beta * s * i - (mu + 36) * e, 36 * e - (mu + 100) * i])

    problem, bounds = system(seir, [units[0], 0, 0], {"beta": 10, "mu": 0.02}), {"beta": (0, 2000), "mu": (0.001, 1)}
    curve = ct.track_point(problem, ct.trace_branch(problem, "beta", bounds).points()[0], "mu", bounds)
    assert curve["beta"] == approx((curve["mu"] + 36) * (curve["mu"] + 100) / 36) and reasons(curve) == [
        "bound",
        "bound",
    ]


@pytest.mark.parametrize(
    "start, gain", [([0, 0, 0], 0), ([0, 3, -3], 2.9655), ([0.7, 0.7, -2.5], 2), ([0.5, 0.6, -1.5], 1.5)]
)
def test_three_inhibiting_cells_from_any_branch(start, gain):
    """Sixfold symmetry: along a side branch, one mode is singular to rounding well before the double point."""
    problem = ct.Problem(
        lambda u, p: -u - p["p"] * (np.tanh(u).sum() - np.tanh(u)), start, {"p": gain}, stability="dynamic"
    )
    diagram = ct.trace_diagram(problem, "p", {"p": (-2, 3)}, keep="special")
    assert sorted((point["p"], point["multiplicity"]) for point in diagram.points()) == [
        (approx(-0.5), 1),
        (approx(1), 2),
    ]
    assert len(ct.solutions_at(problem, diagram, "p", 2.5)) == 13


@pytest.mark.parametrize("units", [(1, 1e3), (1e-7, 1e-3)])
def test_augustis_column(units):
    def column(*u, p):
        angles = np.divide(u, units)
        sines = np.sin(angles)
        return (5e4 * angles - 2 * p * sines * np.cos(angles) / np.sqrt(1 - sines @ sines)) / units

    problem = system(
        column, [0, 0], {"p": 0}, stability="energy", admissible=lambda u, p: np.abs(u / units).max() < 0.7
    )
    assert len(ct.trace_diagram(problem, "p", {"p": (0, 5e4)}).branches) == 9


def test_constrained_links_in_mixed_units():
    units = np.array([1e-6, 1e2, 1e7, 1e-6])

    def links(*u, p):
        *angles, reaction = u / units
        springs = np.array([[1, -1, 0], [-1, 2, -1], [0, -1, 1]]) @ angles
        return np.append(springs - p * np.sin(angles) + reaction * np.cos(angles), np.sin(angles).sum()) / units

    branch = ct.trace_branch(system(links, [0] * 4, {"p": 0}, stability="energy", constraints=1), "p", {"p": (0, 5)})
    assert branch.unstable.tolist() == np.searchsorted([1 + 1e-8, 3 + 1e-8], branch["p"]).tolist()


def test_strong_advection_is_not_taken_for_a_neutral_mode():
    drift, diffusion = 20 * 101.0, 101.0**2
    matrix = sparse.csr_array(laplacian(100) + sparse.diags_array([drift, -drift], offsets=[-1, 1], shape=(100, 100)))
    problem = semilinear(matrix, lambda u, p: p["p"] * u * (1 - u), None, {"p": 0}, "sparsity")
    exact = 2 * diffusion - 2 * np.sqrt(diffusion**2 - drift**2) * np.cos(np.arange(1, 4) * np.pi / 101)
    assert located(ct.trace_branch(problem, "p", {"p": (0, 500)}), "branch_point") == approx(exact, abs=1e-6)


def test_turing_points_of_two_fields_in_very_different_units():
    n, units = 40, np.repeat([1e-9, 1e6], 40)
    line = sparse.lil_array(laplacian(n) * (n / (n + 1)) ** 2)
    line[0, 0] = line[-1, -1] = -(n**2)

    def residual(state, p):
        u, v = np.split(state / units, 2)
        return units * np.concatenate(
            [line @ u + p["p"] * (0.1 - u + u * u * v), 20 * (line @ v) + p["p"] * (0.9 - u * u * v)]
        )

    pattern = sparse.block_array([[line, sparse.eye_array(n)], [sparse.eye_array(n), line]])
    problem = ct.Problem(residual, units * np.repeat([1, 0.9], n), {"p": 1}, sparsity=pattern, stability="dynamic")
    exact = np.sort(np.outer((2 * n * np.sin(np.arange(1, 4) * np.pi / (2 * n))) ** 2, np.roots([1, -15, 20])).ravel())
    assert located(ct.trace_branch(problem, "p", {"p": (1, 150)}), "branch_point") == approx(exact[:4], abs=1e-7)


def test_a_symmetric_zero_hopf_point_is_no_generalized_hopf_point():
    def cells(*u, b, d):
        x, y = np.reshape(u, (2, 2))
        return np.append(2 - (b + 1) * x + x * x * y + d * (x[::-1] - x), b * x - x * x * y + 10 * d * (y[::-1] - y))

    problem, bounds = system(cells, [2, 2, 0.5, 0.5], {"b": 1, "d": 0.3}), {"b": (1, 8), "d": (0.02, 2)}
    curve = ct.track_point(problem, ct.trace_branch(problem, "b", bounds).points("hopf")[0], "d", bounds)
    assert [(point.kind, point["d"]) for point in curve.points()] == [
        ("zero_hopf", approx(d)) for d in sorted(np.roots([40, -72, 4]))
    ]


def test_the_hopf_curve_of_a_stiff_neuron():
    problem = system(lambda v, w, i, e: [(v - v**3 / 3 - w + i) / e, v + 0.7 - 0.8 * w], [-1, 0], {"i": 0, "e": 1e-4})
    bounds = {"i": (0, 2), "e": (1e-4, 2)}
    curve = ct.track_point(problem, ct.trace_branch(problem, "i", bounds).points("hopf")[0], "e", bounds)
    assert located(curve, "generalized_hopf", "e") == approx([0.9375] * 2, abs=1e-8)


def test_a_cusp_with_linear_equations_in_the_system():
    def neuron(x, y, z, i, s):
        return [y - x**3 + 3 * x * x - z + i, 1 - 5 * x * x - y, 0.001 * (s * (x + 1.6) - z)]

    problem, bounds = system(neuron, [-1.6, -12, 0], {"i": 0, "s": 1}), {"i": (-3, 30), "s": (0.1, 5)}
    curve = ct.track_point(problem, ct.trace_branch(problem, "i", bounds).points("fold")[0], "s", bounds)
    assert curve.points("cusp")[0].state[0] == approx(-2 / 3, abs=1e-8)


def test_deflation_finds_a_distant_equilibrium():
    problem = system(lambda x, y, z, a: [-y - z, x + a * y, 0.2 + z * (x - 5.7)], [0, 0, 0], {"a": 0.2})
    points = ct.solutions_at(problem, ct.trace_diagram(problem, "a", {"a": (0.1, 2)}, disconnected=2), "a", 1)
    assert sorted(point.state[1] for point in points) == approx(sorted(np.roots([1, 5.7, 0.2])))
