"""The paper's cylinder beside two other energies and another residual stress. Needs the `symbolic` extra."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import continuation as ct
from problems import ResiduallyStressedCylinder, homogeneous_problem, localized_problem

COUPLING = " + (I5 - tr_tau)/2 + kappa*(I5 - tr_tau)**2/4"
GENT, PARABOLA = "-Jm/2*log(1 - (I1 - 3)/Jm)", "nu*(R**2 - 1)"
MATERIALS = {
    "paper": (GENT, PARABOLA, {"Jm": 100}),
    "Fung": ("(exp(b*(I1 - 3)) - 1)/(2*b)", PARABOLA, {"b": 0.04}),
    "Yeoh": ("(I1 - 3)/2 - c2*(I1 - 3)**2 + c3*(I1 - 3)**3", PARABOLA, {"c2": 0.005, "c3": 0.0005}),
    "cosine stress": (GENT, "-nu*cos(pi*R/2)", {"Jm": 100}),
}

output = Path("output")
output.mkdir(exist_ok=True)
figure, (left, middle, right) = plt.subplots(1, 3, figsize=(14, 4.2), layout="constrained")
stretch = np.linspace(1.4, 4, 100)
for name, (energy, stress, constants) in MATERIALS.items():
    model = ResiduallyStressedCylinder(energy + COUPLING, stress, {"kappa": 0.5, "nu": 10, **constants}, "consistent")
    uniform = ct.trace_branch(homogeneous_problem(model, stretch=1.4), "force", {"stretch": (1.25, 4)})
    diagram = ct.trace_diagram(localized_problem(model), "far_stretch", {"far_stretch": (1, 4.5)})
    print(f"{name}: Maxwell stretches", *(f"{point['far_stretch']:.5f}" for point in diagram.points("maxwell")))
    ct.save(output / f"other_materials_{name.replace(' ', '_')}.h5", diagram)
    ct.plot(uniform, "stretch", "force", ax=left, label=name)
    middle.plot(stretch, model.gradient_modulus(stretch), label=name)
    ct.plot(diagram, "far_stretch", "center_stretch", ax=right, label=name)
middle.set(xlabel="stretch", ylabel="gradient modulus D", yscale="log")
middle.legend()
right.get_legend().set_loc("upper center")
figure.savefig(output / "other_materials.png", dpi=150)
