"""Figures 6, 10, 14 and 16: the gradient modulus D and its roots. Also the Jm at which two roots merge."""

import matplotlib.pyplot as plt

import continuation as ct
from problems import GentCylinder

from .legend import legend_below
from .result import Result


def modulus_curve(model: GentCylinder) -> ct.Branch:
    """D against the stretch, with its roots located as events."""
    problem = ct.Problem(
        lambda u, p: u - model.modulus_derivatives(p["stretch"], p, 0)[0],
        0,
        {"stretch": 1.5, **model.parameters},
        measures={"D": lambda u, p: u[0]},
        events={"root": lambda u, p: u[0]},
    )
    return ct.trace_branch(problem, "stretch", {"stretch": (1, 4)}, max_step=0.005)


def modulus_figure(number: int, Jm: float, nu: float, case: str) -> Result:
    curve = modulus_curve(GentCylinder(Jm, kappa=0.5, nu=nu))
    roots = sorted(point["stretch"] for point in curve.points("root"))

    figure, (left, right) = plt.subplots(1, 2, figsize=(10, 4.2), width_ratios=(1, 2))
    figure.suptitle(f"Figure {number}. Gradient modulus at $J_m$ = {Jm:g}, κ = 0.5, ν = {nu:g}")
    for ax, (low, high), heights in ((left, (1.08, 1.55), (-1.5, 1.5)), (right, (1.35, 3.8), (-0.015, 0.045))):
        ax.axhline(0, color="0.7", linewidth=0.8)
        ct.plot(curve, "stretch", "D", ax=ax)
        ax.set(xlabel="λ", xlim=(low, high), ylim=heights)
        for root in roots:
            if low < root < high:
                ax.annotate(f"{root:.5f}", (root, 0), (5, 6), textcoords="offset points", rotation=45)
    legend_below(figure)
    return Result(figure, [curve], {f"first_root_{case}": roots[1], f"second_root_{case}": roots[2]})


def figure_06() -> Result:
    return modulus_figure(6, Jm=100, nu=10, case="Jm100")


def figure_10() -> Result:
    return modulus_figure(10, Jm=20, nu=10, case="Jm20")


def figure_14() -> Result:
    return modulus_figure(14, Jm=100, nu=8.17618, case="neck")


def figure_16() -> Result:
    return modulus_figure(16, Jm=100, nu=8.09505, case="bulge")


def double_root() -> Result:
    """The curve D(λ, Jm) = 0 folds where the root is double."""
    model = GentCylinder(Jm=100, kappa=0.5, nu=10)
    problem = ct.Problem(
        lambda u, p: model.modulus_derivatives(u, p, 0)[0],
        1.85,
        model.parameters,
        measures={"stretch": lambda u, p: u[0]},
    )
    roots = ct.trace_branch(problem, "Jm", {"Jm": (20, 100)}, max_step=0.01)
    (fold,) = roots.points("fold")

    figure, ax = plt.subplots()
    ct.plot(roots, "Jm", "stretch", ax=ax)
    ax.annotate(f"$J_m$ = {fold['Jm']:.5f}", (fold["Jm"], fold["stretch"]), (8, -3), textcoords="offset points")
    ax.annotate("D < 0", (75, 2.1))
    ax.set(xlabel="$J_m$", ylabel="root of D", title="Two roots of D merge, at κ = 0.5, ν = 10")
    return Result(figure, [roots], {"double_root_Jm": fold["Jm"], "double_root_stretch": fold["stretch"]})
