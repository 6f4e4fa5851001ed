"""A soft cylinder at a fixed length forms a bead as its surface tension grows."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import continuation as ct
from problems import CapillaryCylinder, fixed_length_problem

problem = fixed_length_problem(CapillaryCylinder(tension=5.9), prestretch=1.6, half_length=20, intervals=200)
bounds = {"tension": (5.9, 6.5)}
uniform = ct.trace_branch(problem, "tension", bounds)
halves = ct.switch_branch(problem, uniform.points("branch_point")[0], bounds)
bead = min(halves.branches, key=lambda branch: branch["center_stretch"].min())  # thickest at Z = 0
print(bead)

output = Path("output")
output.mkdir(exist_ok=True)
ct.save(output / "capillary_beading.h5", bead)
figure, (left, right) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
ct.plot(uniform, "tension", "center_stretch", ax=left, label="uniform")
ct.plot(bead, "tension", "center_stretch", ax=left, label="bead")

for tension in (6.01, 6.1, 6.4):
    for point in ct.solutions_at(problem, bead, "tension", tension):
        if not point.unstable:
            right.plot(np.linspace(0, 20, 201), point.state[:-1] ** -0.5, label=f"{tension}")
right.set(xlabel="Z", ylabel="radius")
right.legend(title="tension")
figure.savefig(output / "capillary_beading.png", dpi=150)
