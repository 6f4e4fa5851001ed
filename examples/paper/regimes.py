"""Where in (prestretch, ν) a bar of fixed length is uniform, necked or bulged."""

import matplotlib.pyplot as plt
import numpy as np

import continuation as ct

from .fixed_length import first_mode
from .result import Result


def regime_map() -> Result:
    bounds = {"prestretch": (1.82, 2.36)}
    (problem, _, neck), (_, _, bulge) = (first_mode(prestretch, intervals=50, top=8.19) for prestretch in (1.9, 2.2))
    onset = ct.track_point(problem, neck.points("branch_point")[0], "prestretch", bounds)
    folds = [ct.track_point(problem, mode.points("fold")[0], "prestretch", bounds) for mode in (neck, bulge)]
    equal = [ct.track_point(problem, mode.points("equal_energy")[0], "prestretch", bounds) for mode in (neck, bulge)]

    figure, ax = plt.subplots(figsize=(7.5, 5))
    ax.plot(onset["prestretch"], onset["nu"], "k", label="onset of mode 1")
    for fold, color, name in zip(folds, ("C0", "C2"), ("neck", "bulge"), strict=True):
        above = np.interp(fold["prestretch"], onset["prestretch"], onset["nu"])
        ax.plot(fold["prestretch"], fold["nu"], color=color, label=f"fold of the {name}")
        ax.fill_between(fold["prestretch"], fold["nu"], above, color=color, alpha=0.2, label=f"uniform or {name}")
    for curve in equal:
        ax.plot(curve["prestretch"], curve["nu"], "C1--", linewidth=1, label="equal energy" * (curve is equal[0]))
    for text, position in {"necking": (1.95, 8.17), "bulging": (2.16, 8.17), "uniform": (1.84, 8.02)}.items():
        ax.annotate(text, position, fontsize=12)
    ax.set(xlabel="prestretch", ylabel="ν", xlim=bounds["prestretch"])
    ax.set_title("Regimes at a fixed length, $J_m$ = 100, κ = 0.5")
    ax.legend(loc="upper center")
    return Result(figure, [onset, *folds, *equal])
