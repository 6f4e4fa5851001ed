"""Figures 8, 12, 15 and 17: the radius along a neck or a bulge."""

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes

import continuation as ct
from problems import GentCylinder, localized_profile

from .fixed_length import first_mode
from .infinite_bar import localized_branches
from .result import Profile, Result


def draw_necks(ax: Axes, model: GentCylinder, far_stretches: list[float], reach: float) -> list[Profile]:
    Z, profiles = np.linspace(-reach, reach, 601), []
    for far in far_stretches:
        profiles.append(Profile(Z, localized_profile(model, far, Z), {**model.parameters, "far_stretch": far}))
        ax.plot(Z, profiles[-1].radius, label=rf"$\lambda_\infty$ = {far:.9g}")
    ax.set(xlabel="Z", ylabel="radius a")
    ax.legend(loc="lower right")
    return profiles


def figure_08() -> Result:
    figure, ax = plt.subplots()
    necks = draw_necks(ax, GentCylinder(Jm=100, kappa=0.5, nu=10), [1.65381, 1.62381, 1.60381], reach=3)
    ax.set_title("Figure 8. Necks at $J_m$ = 100, κ = 0.5, ν = 10")
    return Result(figure, necks)


def figure_12() -> Result:
    model = GentCylinder(Jm=20, kappa=0.5, nu=10)
    (maxwell,) = localized_branches(Jm=20)[1].points("maxwell")

    figure, (left, right) = plt.subplots(1, 2, figsize=(11, 4.2), width_ratios=(3, 2), sharey=True)
    figure.suptitle("Figure 12. Necks at $J_m$ = 20, κ = 0.5, ν = 10")
    necks = draw_necks(left, model, [1.70389, 1.62389, 1.57876, 1.56876], reach=5)
    front = draw_necks(right, model, [maxwell["far_stretch"]], reach=3)
    left.set_title("The paper's far stretches")
    right.set(title="The Maxwell front", ylabel="")
    return Result(figure, necks + front)


def whole_bar(point: ct.Point) -> Profile:
    """A fixed-length solution on 0 ≤ Z ≤ 10, with its mirror image."""
    stretch = np.concatenate([point.state[-2:0:-1], point.state[:-1]])
    return Profile(np.linspace(-10, 10, stretch.size), stretch, {**point.values, "unstable": point.unstable})


def fixed_length_figure(title: str, prestretch: float, nus: tuple[float, float]) -> Result:
    problem, _, mode = first_mode(prestretch, intervals=50, top=8.19)

    figure, ax = plt.subplots(figsize=(7.5, 4.2))
    profiles = []
    for nu, color in zip(nus, ("C0", "C3"), strict=True):
        for point in ct.solutions_at(problem, mode, "nu", nu):
            profiles.append(profile := whole_bar(point))
            style, word = ("--", "unstable") if point.unstable else ("-", "stable")
            ax.plot(profile.Z, profile.radius, style, color=color, label=f"ν = {nu}, {word}")
    ax.set(xlabel="Z", ylabel="radius a", title=f"{title} at prestretch {prestretch}, $J_m$ = 100, κ = 0.5")
    ax.legend()
    return Result(figure, profiles)


def figure_15() -> Result:
    return fixed_length_figure("Figure 15. Necks", prestretch=1.9, nus=(8.12618, 8.10618))


def figure_17() -> Result:
    return fixed_length_figure("Figure 17. Bulges", prestretch=2.2, nus=(8.07505, 8.06505))
