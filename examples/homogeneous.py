"""Force against stretch for the uniform cylinder, and the curve of its folds as the residual stress falls."""

from pathlib import Path

import matplotlib.pyplot as plt

import continuation as ct
from problems import GentCylinder, homogeneous_problem

problem = homogeneous_problem(GentCylinder(Jm=100, kappa=0.5, nu=10))
branch = ct.trace_branch(problem, "force", {"force": (0, 22)})
folds = ct.track_point(problem, branch.points("fold")[0], "nu", {"nu": (7, 11)})
print(branch, folds, sep="\n\n")

output = Path("output")
output.mkdir(exist_ok=True)
ct.save(output / "homogeneous.h5", branch)
ct.save(output / "homogeneous_folds.h5", folds)
figure, (left, right) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
ct.plot(branch, "stretch", "force", ax=left)
ct.plot(folds, "stretch", "nu", ax=right)
figure.savefig(output / "homogeneous.png", dpi=150)
