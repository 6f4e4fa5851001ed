"""A bar at a fixed length necks as its residual stress grows: the first mode, its grid error and its profiles."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import continuation as ct
from problems import GentCylinder, fixed_length_problem, grid_error

problem = fixed_length_problem(GentCylinder(Jm=100, kappa=0.5, nu=8.07), prestretch=1.9, half_length=10, intervals=50)
diagram = ct.trace_diagram(problem, "nu", {"nu": (8.07, 8.19)})
neck = max(diagram.branches, key=lambda branch: branch["center_stretch"].max())  # the other half is its mirror image
fold = neck.points("fold")[0]
print(diagram)
print(f"The fold is at nu = {fold['nu']:.6f}, with a grid error of {grid_error(problem, fold)['nu']:.1e}.")

output = Path("output")
output.mkdir(exist_ok=True)
ct.save(output / "fixed_length.h5", diagram)
figure, (left, right) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
ct.plot(diagram, "nu", "center_stretch", ax=left)

for point in ct.solutions_at(problem, neck, "nu", 8.12618):
    style, label = ("--", "unstable") if point.unstable else ("-", "stable")
    right.plot(np.linspace(0, 10, 51), point.state[:-1] ** -0.5, style, label=label)
right.set(xlabel="Z", ylabel="radius")
right.legend(title="nu = 8.12618")
figure.savefig(output / "fixed_length.png", dpi=150)
