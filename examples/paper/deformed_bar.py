"""The shape of the bar to scale: radius against deformed axial position."""

import matplotlib.pyplot as plt
import numpy as np
from scipy.integrate import cumulative_trapezoid

import continuation as ct
from problems import GentCylinder, localized_profile

from .fixed_length import first_mode
from .profiles import whole_bar
from .result import Profile, Result


def deformed_bar() -> Result:
    model, Z, far = GentCylinder(Jm=20, kappa=0.5, nu=10), np.linspace(-10, 10, 401), 1.56876
    neck = Profile(Z, localized_profile(model, far, Z), {**model.parameters, "far_stretch": far})
    bars = {f"Infinite bar at $J_m$ = 20, ν = 10, far stretch {far}": neck}
    for prestretch in (1.9, 2.2):
        problem, _, mode = first_mode(prestretch, intervals=50, top=8.19)
        (point,) = (point for point in ct.solutions_at(problem, mode, "nu", 8.18) if not point.unstable)
        bars[f"Fixed length at $J_m$ = 100, ν = 8.18, prestretch {prestretch}"] = whole_bar(point)

    figure, axes = plt.subplots(3, figsize=(11, 4.4), sharex=True)
    figure.suptitle("The middle of the deformed bar, to scale")
    for ax, (title, bar) in zip(axes, bars.items(), strict=True):
        z = cumulative_trapezoid(bar.stretch, bar.Z, initial=0)
        z -= z[-1] / 2
        colours = ax.pcolormesh(
            [z, z], [-bar.radius, bar.radius], [bar.stretch] * 2, shading="gouraud", vmin=1.5, vmax=2.5
        )
        ax.plot(z, bar.radius, "k", z, -bar.radius, "k", linewidth=0.8)
        ax.set(title=title, ylabel="r", aspect="equal", xlim=(-12, 12), ylim=(-1, 1))
    axes[-1].set_xlabel("deformed axial position z")
    figure.colorbar(colours, ax=axes, label="stretch λ")
    return Result(figure, list(bars.values()))
