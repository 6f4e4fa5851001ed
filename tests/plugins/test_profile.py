"""Profiles against the reference values, closed forms and the differential equation."""

import math

import numpy as np
import pytest

from problems import CapillaryCylinder, GentCylinder, StrainGradientModel, localized_profile

MODULUS = 0.3
DOUBLE_WELL = StrainGradientModel(
    lambda s, p: (s - 2) ** 4 / 4 - p["a"] * (s - 2) ** 2 / 2, lambda s, p: MODULUS, {"a": 0.64}
)


def equation_error(model, far, z, step=2e-3):
    """The first integral's residual along the profile, relative to its terms."""
    stretch = localized_profile(model, far, np.add.outer(z, step * np.arange(-3, 4)))
    slope = stretch @ np.array([-1, 9, -45, 0, 45, -9, 1]) / (60 * step)
    stretch = stretch[:, 3]
    height = model.energy(stretch) - model.energy(far) - model.force(far) * (stretch - far)
    return np.abs(np.pi * model.gradient_modulus(stretch) * slope**2 - height).max() / height.max()


@pytest.mark.parametrize("reduction", ["published", "consistent"])
def test_reference_necks(reference, reduction):
    for case in reference["necks"]:
        far, center, half = case["far_stretch"], case["center_stretch"], case["Z_at_half_amplitude"][reduction]
        profile = localized_profile(GentCylinder(case["Jm"], 0.5, case["nu"], reduction), far, [0, half, -half, 1e6])
        assert profile == pytest.approx([center, (center + far) / 2, (center + far) / 2, far], abs=1e-9)


@pytest.mark.parametrize("side", [-1, 1])
@pytest.mark.parametrize("offset", [0.8 / math.sqrt(3) + 1e-6, 0.5, 0.7, 0.79999])
def test_exact_pulse_of_the_double_well(side, offset):
    y, z = side * offset, np.linspace(-30, 30, 241)
    stiffness = 3 * y**2 - 0.64
    decay = math.sqrt(stiffness / (2 * math.pi * MODULUS))
    exact = 2 + y - side * stiffness / (offset + math.sqrt(offset**2 - stiffness / 2) * np.cosh(decay * z))
    assert localized_profile(DOUBLE_WELL, 2 + y, z) == pytest.approx(exact, abs=1e-9)


@pytest.mark.parametrize("error", [0, 5e-9, -5e-9])
@pytest.mark.parametrize("side", [-1, 1])
def test_exact_front_of_the_double_well(side, error):
    z = np.linspace(-30, 30, 241)
    exact = 2 + side * 0.8 * np.tanh(0.8 * z / math.sqrt(4 * math.pi * MODULUS))
    assert localized_profile(DOUBLE_WELL, 2 + side * 0.8 + error, z) == pytest.approx(exact, abs=1e-10)


def test_fronts_and_bulges_of_the_cylinders(reference):
    z = np.linspace(-2, 2, 21)
    cases = [
        (GentCylinder(20), reference["uniform"][2]["maxwell_stretches"]),
        (GentCylinder(100, reduction="consistent"), reference["uniform"][1]["maxwell_stretches"]),
        (CapillaryCylinder(8), reference["capillary"]["maxwell_stretches"]["8"]),
    ]
    for model, (low, high) in cases:
        assert localized_profile(model, low, [-np.inf, 0, np.inf]) == pytest.approx([high, (low + high) / 2, low])
        assert equation_error(model, low, z) < 1e-7
        assert localized_profile(model, high - 0.1, 0) < high - 0.2
        assert equation_error(model, high - 0.1, z) < 1e-7


def test_the_printed_maxwell_stretch_gives_a_wide_neck():
    center, tail = localized_profile(GentCylinder(20), 1.56876, [0, 50])
    assert (center, tail) == (pytest.approx(2.46839, abs=3e-3), pytest.approx(1.56876, abs=1e-12))


def test_shapes():
    model = GentCylinder()
    assert type(localized_profile(model, 1.65, 0)) is float
    assert localized_profile(model, 1.65, [[0, 1]]).shape == (1, 2)
    assert localized_profile(model, 1.65, []).shape == (0,)


@pytest.mark.parametrize(
    ("model", "far", "cause"),
    [
        (GentCylinder(20), 2, "force does not rise"),
        (GentCylinder(20), 1.5687, "beyond the Maxwell stretch"),
        (GentCylinder(20), 3, "beyond the Maxwell stretch"),
        (GentCylinder(20), 5, "Gent limit"),
        (GentCylinder(nu=5), 1.6, "rises at every stretch"),
        (GentCylinder(100), 1.59, "D must be positive.*'consistent'"),
        (GentCylinder(100), 1.45, "D must be positive"),  # positive at both ends, and negative between them
    ],
)
def test_refusal_names_the_cause(model, far, cause):
    with pytest.raises(ValueError, match=cause):
        localized_profile(model, far, [0, 1])
