"""Figures 2 to 5: where the uniform bar starts to localize, from its folds and cusps."""

import math
from functools import cache

import matplotlib.pyplot as plt

import continuation as ct
from problems import GentCylinder, homogeneous_problem

from .limits import cusps_between_the_limits
from .result import Result

ASYMPTOTE = {"color": "0.4", "linestyle": "--", "linewidth": 1}


def force_maximum(Jm: float) -> tuple[ct.Problem, ct.Point]:
    """The uniform bar with κν² = 50, and its first fold."""
    problem = homogeneous_problem(GentCylinder(Jm, kappa=0.5, nu=10))
    problem.measures["kappa_nu2"] = lambda u, p: p["kappa"] * p["nu"] ** 2
    return problem, ct.trace_branch(problem, "force", {"force": (0, 25)}).points("fold")[0]


def folds_in_nu(Jm: float) -> tuple[ct.Problem, ct.Branch]:
    problem, fold = force_maximum(Jm)
    return problem, ct.track_point(problem, fold, "nu", {"nu": (7, 12)})


@cache
def cusps_in_Jm() -> ct.Branch:
    problem, folds = folds_in_nu(100)
    return ct.track_point(problem, folds.points("cusp")[0], "Jm", {"Jm": (0.6, 2000)})


def figure_02() -> Result:
    problem, fold = force_maximum(100)
    folds = ct.track_point(problem, fold, "Jm", {"Jm": (1, 200), "stretch": (1, 2)}, max_step=0.01)
    limit = force_maximum(math.inf)[1]["stretch"]

    figure, ax = plt.subplots()
    ax.axhline(limit, label=f"neo-Hookean, {limit:.5f}", **ASYMPTOTE)
    ct.plot(folds, "Jm", "stretch", ax=ax)
    ax.set(xlabel="$J_m$", ylabel=r"$\lambda_{cr}$", title="Figure 2. Critical stretch at κν² = 50")
    ax.set(xlim=(0, 200), ylim=(1.65, 1.89))  # above the cusp the curve is that of the force minimum
    return Result(figure, [folds], {"critical_stretch_neo_hookean": limit})


def figure_03() -> Result:
    cusps, whole = cusps_in_Jm(), cusps_between_the_limits()
    limit = folds_in_nu(math.inf)[1].points("cusp")[0]["kappa_nu2"]
    (last,) = whole.points("Gent limit")
    least_Jm = 1 / last["compliance"]

    figure, (left, right) = plt.subplots(1, 2, figsize=(10, 4.2))
    figure.suptitle("Figure 3. The least κν² that allows localization")
    left.axhline(limit, label=f"neo-Hookean, {limit:.4f}", **ASYMPTOTE)
    left.axvline(least_Jm, label=f"least $J_m$, {least_Jm:.5f}", color="0.4", linestyle=":")
    ct.plot(cusps, "Jm", "kappa_nu2", ax=left)
    left.set(xlabel="$J_m$", ylabel=r"$(\kappa\nu^2)_{min}$", xscale="log", yscale="log")
    left.legend()
    ct.plot(whole, "compliance", "inverse_cube_root", ax=right)
    right.set(xlabel="$1/J_m$", ylabel=r"$(\kappa\nu^2)_{min}^{-1/3}$", title="The same curve, with both its limits")
    values = {"least_load_neo_hookean": limit, "least_Jm": least_Jm, "stretch_at_least_Jm": last["stretch"]}
    return Result(figure, [cusps, whole], values)


def figure_04() -> Result:
    problem, folds = folds_in_nu(100)
    (cusp,) = folds.points("cusp")
    (neck,), (bulge,) = (ct.solutions_at(problem, folds, "stretch", stretch) for stretch in (1.9, 2.2))

    figure, ax = plt.subplots()
    ct.plot(folds, "stretch", "kappa_nu2", ax=ax)
    ax.axvline(cusp["stretch"], **ASYMPTOTE)
    ax.annotate("necking", (cusp["stretch"] - 0.04, 60), ha="right")
    ax.annotate("bulging", (cusp["stretch"] + 0.04, 60), ha="left")
    ax.set(xlabel="prestretch λ", ylabel=r"$(\kappa\nu^2)_{cr}$")
    ax.set_title("Figure 4. Critical residual stress at $J_m$ = 100")
    values = {"least_load_Jm100": cusp["kappa_nu2"], "transition_stretch_Jm100": cusp["stretch"]}
    values |= {"critical_nu_neck": neck["nu"], "critical_load_neck": neck["kappa_nu2"]}
    return Result(figure, [folds], values | {"critical_nu_bulge": bulge["nu"]})


def figure_05() -> Result:
    cusps = cusps_in_Jm()
    limit = folds_in_nu(math.inf)[1].points("cusp")[0]["stretch"]

    figure, ax = plt.subplots()
    ax.axhline(limit, label=f"neo-Hookean, {limit:.4f}", **ASYMPTOTE)
    ct.plot(cusps, "Jm", "stretch", ax=ax)
    ax.set(xlabel="$J_m$", ylabel=r"$\lambda_m$", xscale="log", title="Figure 5. The stretch between neck and bulge")
    ax.legend(loc="lower right")
    return Result(figure, [cusps], {"transition_stretch_neo_hookean": limit})
