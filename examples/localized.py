"""Necks and bulges in an infinite bar, and the neck's growth into a front at the Maxwell state."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import continuation as ct
from problems import GentCylinder, localized_problem, localized_profile

model = GentCylinder(Jm=20, kappa=0.5, nu=10)
diagram = ct.trace_diagram(localized_problem(model), "far_stretch", {"far_stretch": (1, 3)})
print(diagram)

output = Path("output")
output.mkdir(exist_ok=True)
ct.save(output / "localized.h5", diagram)
figure, (left, right) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
ct.plot(diagram, "far_stretch", "center_stretch", ax=left)

z = np.linspace(-3, 3, 401)
maxwell = min(point["far_stretch"] for point in diagram.points("maxwell"))
for far_stretch in (1.70389, 1.62389, 1.57876, maxwell):
    right.plot(z, localized_profile(model, far_stretch, z) ** -0.5, label=f"{far_stretch:.5f}")
right.set(xlabel="Z", ylabel="radius")
right.legend(title="far_stretch")
figure.savefig(output / "localized.png", dpi=150)
