"""The derivatives that are supplied for plain functions, and those of the capillary model."""

import math
import pickle

import mpmath as mp
import numpy as np
import pytest

from problems import CapillaryCylinder, StrainGradientModel


def locking(stretch, p, log=math.log):
    return -p["limit"] * log(1 - stretch**2 / p["limit"] ** 2) + 1 / stretch


def constant(stretch, p):
    return 1


@pytest.mark.parametrize("stretch", [1e-3, 0.3, 1.0, math.sqrt(2), 2.5, 2.9, 2.999])
def test_derivatives_up_to_a_singularity(stretch):
    model = pickle.loads(pickle.dumps(StrainGradientModel(locking, locking, {"limit": 5})))
    p = {"limit": 3.0}
    with mp.workdps(40):
        exact = [float(mp.diff(lambda s: locking(s, p, mp.log), stretch, order)) for order in range(4)]
    assert [model.energy_derivative(stretch, p, order) for order in range(4)] == pytest.approx(exact, rel=2e-9)
    assert np.ravel(model.modulus_derivatives(np.array([stretch]), p, 2)) == pytest.approx(exact[:3], rel=1e-10)


def test_functions_with_a_kink_or_rounding_noise():
    stretch = np.array([0.5, 1.0, 1.69, 1.71, 3])
    kinked = StrainGradientModel(lambda s, p: s**2 if s < 1.7 else 1.7 * s, constant)
    assert kinked.force(stretch) == pytest.approx([1, 2, 3.38, 1.7, 1.7], rel=1e-10)
    noisy = StrainGradientModel(lambda s, p: (s**3 + 1e5) - 1e5, constant)
    assert noisy.force(stretch) == pytest.approx(3 * stretch**2, rel=1e-8)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("root", [math.sqrt, np.sqrt, lambda x: x**0.5])
def test_outside_the_domain(root):
    model = StrainGradientModel(lambda s, p: root(3 - s), constant)
    assert np.isnan(model.energy_derivative(np.array([-1, 2, 3.001, 50]), {}, 1)).tolist() == [True, False, True, True]
    with pytest.raises(ValueError, match="undefined at stretch 4"):
        model.energy([2, 4])


def test_capillary_derivatives():
    def energy(s):
        return mp.pi * ((s**2 + 2 / s - 3) / 2 + 14 * mp.sqrt(s))

    def modulus(s):
        return (s**3 - 1) / (16 * s**6) + 7 / (4 * s**4.5)

    model = CapillaryCylinder(7)
    for stretch in (0.4, 2.5):
        found = [model.energy_derivative(stretch, model.parameters, order) for order in range(4)]
        assert found == pytest.approx([float(mp.diff(energy, stretch, order)) for order in range(4)], rel=1e-13)
        found = np.ravel(model.modulus_derivatives(np.array([stretch]), model.parameters, 2))
        assert found == pytest.approx([float(mp.diff(modulus, stretch, order)) for order in range(3)], rel=1e-13)


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: StrainGradientModel(locking, constant), ValueError, "reads the parameter 'limit'"),
        (lambda: StrainGradientModel(lambda s: s, constant), TypeError, r"energy must take \(stretch, p\)"),
        (lambda: StrainGradientModel(constant, lambda s, p: None), TypeError, "return one number"),
        (lambda: StrainGradientModel(constant, 0.5), TypeError, "gradient_modulus must be a function"),
        (lambda: StrainGradientModel(constant, constant, [1]), TypeError, "parameters must map names"),
        (lambda: CapillaryCylinder(-1), ValueError, "tension must be zero or positive"),
    ],
)
def test_bad_input(call, error, message):
    with pytest.raises(error, match=message):
        call()
