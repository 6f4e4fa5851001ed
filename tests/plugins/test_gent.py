"""GentCylinder against the reference values, and against the defining formulas in high precision."""

import math
import pickle

import mpmath as mp
import numpy as np
import pytest

from problems import GentCylinder

REDUCTIONS = ["published", "consistent"]


def exact_energy(stretch, Jm, kappa, nu):
    invariant = stretch**2 + 2 / stretch - 3
    gent = invariant if math.isinf(Jm) else -Jm * mp.log(1 - invariant / Jm)
    return mp.pi * (gent / 2 + mp.mpf(kappa) * nu**2 / 3 * (1 - 1 / stretch) ** 2)


def exact_modulus(stretch, Jm, kappa, nu, reduction):
    """The definition of D, by plain partial fractions with enough digits to survive their cancellation."""
    with mp.workdps(700):
        s, kappa, nu = mp.mpf(stretch) + mp.mpf("1e-30"), kappa + mp.mpf("1e-30"), nu + mp.mpf("1e-30")

        def m(s):
            return 1 / (1 - (s**2 + 2 / s - 3) / Jm)

        def pressure(s, x):
            return m(s) / s - 2 * kappa * nu**2 * (s - 1) * (1 - x) ** 2 / s**2

        def mean_rate(x):  # Simpson's rule is exact, as T is quadratic in x = R²
            rates = [mp.diff(lambda s, y=y: m(s) * s - pressure(s, y) / s, s) for y in (0, x / 2, x)]
            return (rates[0] + 4 * rates[1] + rates[2]) / 6

        c = mean_rate(mp.mpf(1)) if reduction == "consistent" else 0
        q0, middle, q1 = (pressure(s, x) / (2 * s**2) - (mean_rate(x) - c) / 2 for x in map(mp.mpf, (0, 0.5, 1)))
        q = np.array([q0, 4 * middle - 3 * q0 - q1, 2 * (q0 + q1) - 4 * middle])
        f = [0, *np.convolve(q, q)]  # R h² dR = f dx/2

        def over_pole(z):
            total = mp.log(abs((z - 1) / z)) if mp.im(z) == 0 else mp.log((z - 1) / z)
            result = 0
            for n, coefficient in enumerate(f):
                result, total = result + coefficient * total, z * total + mp.mpf(1) / (n + 1)
            return result

        g = 2 * kappa * nu * (s - 1) / s
        s0, s1, s2 = m(s) - nu * (1 + g), nu * (1 + 3 * g), -2 * nu * g
        root = mp.sqrt(s1**2 - 4 * s0 * s2)
        integral = (over_pole((root - s1) / (2 * s2)) - over_pole((-root - s1) / (2 * s2))) / root
        return m(s) / (16 * s**3) - mp.re(integral) / 2


def double_zero(position, stretch, Jm=100):
    """kappa and nu at which the shear modulus has a double zero at R² = position."""
    m = 1 / (1 - (stretch**2 + 2 / stretch - 3) / Jm)
    coupling = -m / (2 * (1 - position) ** 2)
    nu = coupling * (4 * position - 3)
    return coupling * stretch / (2 * nu**2 * (stretch - 1)), nu


def test_modulus_has_the_reference_values(reference):
    for case in reference["gradient_modulus"]:
        for reduction in REDUCTIONS:
            model = GentCylinder(float(case["Jm"]), case["kappa"], case["nu"], reduction)
            assert model.gradient_modulus(case["stretch"]) == pytest.approx(case[reduction], rel=1e-12)
            assert model.gradient_modulus([case["stretch"]]) == pytest.approx([case[reduction]], rel=1e-12)


@pytest.mark.parametrize("reduction", REDUCTIONS)
def test_modulus_at_random_and_degenerate_parameters(reduction):
    rng = np.random.default_rng(1)
    cases = [(1, 0.5, 1), (1, 0, 0), (1, 0.5, 1 + 1e-13), (1 + 1e-12, 0.5, 10), (2, 1e-14, 3), (2, 0.5, 1e-200)]
    for _ in range(120):
        stretch = 1 + rng.choice([-0.7, 4]) * 10 ** rng.uniform(rng.choice([-9, -1, -1]), 0)
        cases.append((stretch, 10 ** rng.uniform(-3, 0.5), rng.choice([-1, 1]) * 10 ** rng.uniform(-2, 1.5)))
    for stretch, kappa, nu in cases:
        model, exact = GentCylinder(100, kappa, nu, reduction), exact_modulus(stretch, 100, kappa, nu, reduction)
        assert model.gradient_modulus(stretch) == pytest.approx(float(exact), rel=1e-11, abs=1e-13)


@pytest.mark.parametrize("position", [-3, -0.6, -0.2, 0.01, 0.3, 0.9, 1.1, 1.6, 4])
def test_modulus_beside_a_double_zero(position):
    kappa, nu = double_zero(position, 0.8)
    for shift in (1e-14, 1e-10, 1e-6, 1e-3):
        # Where the zeros leave the interval for the complex plane, D grows like 1/√shift and is as ill-conditioned.
        for sign in (1, -1):
            model = GentCylinder(100, kappa * (1 + sign * shift), nu)
            exact = float(exact_modulus(0.8, *model.parameters.values(), "published"))
            real_zeros = (model.parameters["kappa"] - kappa) * (1 - position) * (2 * position - 1) > 0
            tolerance = 1e-10 if real_zeros or not 0 < position < 1 else 1e-10 + 1e-13 / shift
            assert model.gradient_modulus(0.8) == pytest.approx(exact, rel=tolerance)


@pytest.mark.parametrize(("Jm", "kappa", "nu"), [(100, 0.5, 10), (20, 0.5, 0.7), (math.inf, 0.02, -2), (5, 0, 3)])
def test_derivatives(Jm, kappa, nu):
    model = GentCylinder(Jm, kappa, nu)
    stretches = np.array([0.6, 0.95, 1, 1.02, 1.3, 2.5])
    in_one_call = np.array(model.modulus_derivatives(stretches, model.parameters, 2))
    with mp.workdps(60):
        for stretch, column in zip(stretches.tolist(), in_one_call.T, strict=True):
            step = mp.mpf("1e-15")
            below, at, above = (exact_modulus(stretch + n * step, Jm, kappa, nu, "published") for n in (-1, 0, 1))
            exact = [float(at), float((above - below) / (2 * step)), float((above - 2 * at + below) / step**2)]
            for found in (column, model.modulus_derivatives(stretch, model.parameters, 2)):
                assert found[:2] == pytest.approx(exact[:2], rel=1e-11)
                assert found[2] == pytest.approx(exact[2], rel=1e-6)
            for order in range(4):
                exact = float(mp.diff(lambda s: exact_energy(s, Jm, kappa, nu), mp.mpf(stretch), order))
                assert model.energy_derivative(stretch, model.parameters, order) == pytest.approx(exact, rel=1e-12)


def test_consistent_modulus_is_that_of_a_round_bar_without_residual_stress():
    model, stretch = GentCylinder(20, 0.5, 0, "consistent"), np.linspace(0.3, 4, 30)
    assert model.gradient_modulus(stretch) == pytest.approx(model.force(stretch) / (16 * np.pi * stretch**4), rel=1e-11)


def test_shapes_and_long_arrays():
    model, stretch = GentCylinder(nu=0.7), np.linspace(0.2, 6, 20_000)
    for function in (model.energy, model.force, model.gradient_modulus):
        assert type(function(2)) is float
        assert function([]).shape == (0,)
        assert function([[1, 2], [3, 4]]).shape == (2, 2)
        assert function(stretch)[::97] == pytest.approx([function(s) for s in stretch[::97]], rel=1e-11)
    assert pickle.loads(pickle.dumps(model)).force(2) == model.force(2)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("stretch", "Jm"), [(0.0, 9), (-1.0, 9), (9.0, 9), (math.nan, 9), (2.0, 0), (2.0, -1)])
def test_the_engine_gets_nan_outside_the_domain(stretch, Jm):
    model, p = GentCylinder(), {"Jm": Jm, "kappa": 0.5, "nu": 10}
    for argument in (stretch, np.array([stretch])):
        assert np.isnan([model.energy_derivative(argument, p, order) for order in range(4)]).all()
        assert all(np.isnan(model.modulus_derivatives(argument, p, order)).all() for order in range(3))


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: GentCylinder(Jm=0), ValueError, "Jm must be positive.*math.inf"),
        (lambda: GentCylinder(Jm=math.nan), ValueError, "Jm"),
        (lambda: GentCylinder(kappa=-1), ValueError, "kappa must be zero or positive"),
        (lambda: GentCylinder(nu="ten"), TypeError, "nu must be a real number"),
        (lambda: GentCylinder(reduction="exact"), ValueError, "'published' or 'consistent'"),
        (lambda: GentCylinder(Jm=20).force([2, 5]), ValueError, r"stretch 5 is past the Gent limit.*< 4\.75"),
        (lambda: GentCylinder().gradient_modulus(-1), ValueError, "must be positive"),
        (lambda: GentCylinder().energy(1j), TypeError, "real number"),
    ],
)
def test_bad_input(call, error, message):
    with pytest.raises(error, match=message):
        call()
