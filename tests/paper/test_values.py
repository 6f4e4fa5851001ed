"""The table against the exact values, and against the digits that the paper prints."""

import math

import pytest

import continuation as ct
from problems import GentCylinder, homogeneous_problem

CASES = ("Jm100", "Jm20", "neck", "bulge")


def expectations(reference):
    """For each row, the exact value and the printed one; None where the reference does not list that."""
    hookean, gent, stiff = reference["uniform"]
    limit, cusp = reference["cusps"][:2]
    last, double = reference["neck_meets_modulus_root"], reference["modulus_double_root"]
    neck, bulge = reference["fixed_length"]
    rows = {
        "critical_stretch_neo_hookean": (hookean["critical_stretches"][0], hookean["printed"]["critical"]),
        "critical_stretch_Jm100": (gent["critical_stretches"][0], gent["printed"]["critical"]),
        "critical_stretch_Jm20": (stiff["critical_stretches"][0], stiff["printed"]["critical"]),
        "force_maximum_stretch": (stiff["critical_stretches"][0], gent["printed"]["critical"]),  # the misprint
        "maxwell_thick": (stiff["maxwell_stretches"][0], stiff["printed"]["maxwell"][0]),
        "maxwell_thin": (stiff["maxwell_stretches"][1], stiff["printed"]["maxwell"][1]),
        "transition_stretch_neo_hookean": (limit["stretch"], limit["printed"][0]),
        "least_load_neo_hookean": (limit["kappa_nu2"], limit["printed"][1]),
        "transition_stretch_Jm100": (cusp["stretch"], cusp["printed"][0]),
        "least_load_Jm100": (cusp["kappa_nu2"], cusp["printed"][1]),
        "least_Jm": (reference["least_Jm"]["exact"], reference["least_Jm"]["printed"]),
        "stretch_at_least_Jm": (3 / 2, None),
        "last_neck_far_stretch": (last["far_stretch"], last["printed"][0]),
        "last_neck_center_stretch": (last["center_stretch"], last["printed"][1]),
        "double_root_Jm": (double["Jm"], double["printed"][0]),
        "double_root_stretch": (double["stretch"], double["printed"][1]),
        "critical_nu_neck": (neck["infinite_bar_nu"], neck["printed"]),
        "critical_load_neck": (neck["infinite_bar_nu"] ** 2 / 2, None),
        "critical_nu_bulge": (bulge["infinite_bar_nu"], bulge["printed"]),
    }
    for name, case in zip(CASES, reference["modulus_roots"], strict=True):
        rows[f"first_root_{name}"] = (case["roots_from_1_to_4"][1], case["printed"][0])
        rows[f"second_root_{name}"] = (case["roots_from_1_to_4"][2], case["printed"][1])
    return rows


def test_our_values_are_the_exact_ones(paper, reference):
    exact = {name: value for name, (value, _) in expectations(reference).items()}
    assert {name: float(row["ours"]) for name, row in paper.table.items()} == pytest.approx(exact, abs=1e-8)


def test_printed_values_are_those_of_the_reference(paper, reference):
    for name, (_, printed) in expectations(reference).items():
        assert printed is None or float(paper.table[name]["printed"]) == printed


def test_only_the_roots_of_the_modulus_and_one_misprint_differ_from_the_paper(paper):
    known = {f"{which}_root_{case}": 5.3e-4 for which in ("first", "second") for case in CASES}
    known |= {"last_neck_far_stretch": 2e-4, "last_neck_center_stretch": 5.3e-4, "force_maximum_stretch": 0.051}
    known |= {"double_root_Jm": 0.13, "double_root_stretch": 3.4e-4}
    for name, row in paper.table.items():
        difference, rounding = abs(float(row["ours"]) - float(row["printed"])), 0.5 * 10 ** -decimals(row["printed"])
        assert rounding < difference < known[name] if name in known else difference <= rounding, name
        assert row["agrees"] == str(name not in known)


def decimals(text):
    return len(text.partition(".")[2])


def test_cusps_along_the_curve_of_figures_3_and_5(paper, reference):
    problem = homogeneous_problem(GentCylinder())
    problem.measures["kappa_nu2"] = lambda u, p: p["kappa"] * p["nu"] ** 2
    (curve,) = paper.branches("figure_05")
    for case in reference["cusps"][1:]:
        (cusp,) = ct.solutions_at(problem, curve, "Jm", case["Jm"])
        assert cusp["stretch"] == pytest.approx(case["stretch"], abs=1e-8)
        assert cusp["kappa_nu2"] == pytest.approx(case["kappa_nu2"], rel=1e-8)


@pytest.mark.parametrize("index", range(5))
def test_cusps_of_fold_curves(reference, index):
    case = reference["cusps"][index]
    nu = math.sqrt(2 * case["kappa_nu2"])
    problem = homogeneous_problem(GentCylinder(float(case["Jm"]), 0.5, 1.2 * nu))
    fold = ct.trace_branch(problem, "force", {"force": (0, nu**2 / 2)}).points("fold")[0]
    (cusp,) = ct.track_point(problem, fold, "nu", {"nu": (nu / 2, 1.3 * nu)}).points("cusp")
    assert (cusp["stretch"], cusp["nu"] ** 2 / 2) == pytest.approx((case["stretch"], case["kappa_nu2"]), abs=1e-8)


@pytest.mark.parametrize("name", ["figure_02", "figure_09"])
def test_least_Jm_at_the_papers_residual_stress(paper, reference, name):
    (cusp,) = paper.branches(name)[0].points("cusp")
    assert cusp["Jm"] == pytest.approx(reference["least_Jm_at_kappa_nu2_50"], abs=1e-8)
