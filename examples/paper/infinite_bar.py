"""Figures 7, 9, 11 and 13: necks and Maxwell states of an infinite bar. Also the two reductions compared."""

from functools import cache

import matplotlib.pyplot as plt
from matplotlib.axes import Axes

import continuation as ct
from problems import GentCylinder, homogeneous_problem, localized_problem

from .legend import legend_below
from .modulus import modulus_curve
from .result import Result


@cache
def localized_branches(Jm: float, reduction: str = "published") -> tuple[ct.Branch, ct.Branch, ct.Branch]:
    """The uniform branch, the neck and the bulge, at κ = 0.5 and ν = 10."""
    model = GentCylinder(Jm, kappa=0.5, nu=10, reduction=reduction)
    diagram = ct.trace_diagram(localized_problem(model), "far_stretch", {"far_stretch": (1, 4)}, max_step=0.01)
    uniform, *localized = diagram.branches
    neck, bulge = sorted(localized, key=lambda branch: branch["far_stretch"][0])
    return uniform, neck, bulge


def draw_diagram(ax: Axes, branches: tuple[ct.Branch, ...], title: str) -> None:
    for branch, color, label in zip(branches, ("C3", "C0", "C2"), ("uniform", "neck", "bulge"), strict=True):
        ct.plot(branch, "far_stretch", "center_stretch", ax=ax, color=color, label=label)
    ax.set(xlabel=r"$\lambda_\infty$", ylabel="λ(0)", title=title)


def figure_07() -> Result:
    _, neck, _ = branches = localized_branches(Jm=100)
    (onset,), (limit,) = neck.points("branch_point"), neck.points("validity_limit")

    figure, (left, right) = plt.subplots(1, 2, figsize=(10, 4.5))
    figure.suptitle("Figure 7. Bifurcation diagram at $J_m$ = 100, κ = 0.5, ν = 10")
    draw_diagram(left, branches, "")
    draw_diagram(right, branches, "Near the neck's onset")
    right.set(xlim=(1.52, 1.76), ylim=(1.5, 2.1))
    legend_below(figure)
    values = {"critical_stretch_Jm100": onset["far_stretch"], "last_neck_far_stretch": limit["far_stretch"]}
    return Result(figure, list(branches), values | {"last_neck_center_stretch": limit["center_stretch"]})


def figure_09() -> Result:
    model = GentCylinder(Jm=20, kappa=0.5, nu=10)
    (maxwell,) = localized_branches(Jm=20)[1].points("maxwell")
    curve = ct.track_point(localized_problem(model), maxwell, "Jm", {"Jm": (5, 200)})

    figure, (left, right) = plt.subplots(1, 2, figsize=(10, 4.2))
    figure.suptitle("Figure 9. Maxwell stretches at κ = 0.5, ν = 10")
    ct.plot(curve, "Jm", "far_stretch", ax=left)
    left.set(xlabel="$J_m$", ylabel=r"$\lambda_{p1}$", title="Thick phase")
    ct.plot(curve, "Jm", "center_stretch", ax=right)
    right.set(xlabel="$J_m$", ylabel=r"$\lambda_{p2}$", title="Thin phase")
    legend_below(figure)
    return Result(figure, [curve], {"maxwell_thick": maxwell["far_stretch"], "maxwell_thin": maxwell["center_stretch"]})


def figure_11() -> Result:
    _, neck, _ = branches = localized_branches(Jm=20)

    figure, ax = plt.subplots(figsize=(7, 5))
    draw_diagram(ax, branches, "Figure 11. Bifurcation diagram at $J_m$ = 20, κ = 0.5, ν = 10")
    ax.set(xlim=(1.3, 2.9), ylim=(1.3, 2.9))
    legend_below(figure)
    return Result(figure, list(branches), {"critical_stretch_Jm20": neck.points("branch_point")[0]["far_stretch"]})


def figure_13() -> Result:
    model = GentCylinder(Jm=20, kappa=0.5, nu=10)
    uniform = ct.trace_branch(homogeneous_problem(model), "force", {"stretch": (1, 3)}, max_step=0.01)
    neck = localized_branches(Jm=20)[1]

    figure, (left, right) = plt.subplots(1, 2, figsize=(10, 4.2))
    figure.suptitle("Figure 13. Axial force at $J_m$ = 20, κ = 0.5, ν = 10")
    for ax in (left, right):
        ct.plot(uniform, "stretch", "force", ax=ax, color="C3", label="uniform")
        ct.plot(neck, "center_stretch", "force", ax=ax, color="C0", label="neck")
        ax.set(xlabel="λ(0)", ylabel="N")
    right.set(xlim=(1.5, 2.6), ylim=(19, 19.5))
    legend_below(figure)
    return Result(figure, [uniform, neck], {"force_maximum_stretch": uniform.points("fold")[0]["stretch"]})


def reductions() -> Result:
    figure, (left, *axes) = plt.subplots(1, 3, figsize=(13, 4.6))
    figure.suptitle("The two reductions at $J_m$ = 100, κ = 0.5, ν = 10")
    left.axhline(0, color="0.7", linewidth=0.8)
    data: list[ct.Branch] = []
    for ax, reduction, color in zip(axes, ("published", "consistent"), ("C1", "C4"), strict=True):
        model = GentCylinder(Jm=100, kappa=0.5, nu=10, reduction=reduction)
        branches, curve = localized_branches(100, reduction), modulus_curve(model)
        draw_diagram(ax, branches, reduction.capitalize())
        left.plot(curve["stretch"], curve["D"], color=color, label=reduction)
        data += [*branches, curve]
    left.set(xlabel="λ", xlim=(1.35, 3.7), ylim=(-0.01, 0.05), ylabel="D", title="Gradient modulus")
    legend_below(figure)
    left.legend()
    return Result(figure, data)
