"""The fold and equal-energy ν of a bar at a fixed length, over prestretch × Jm, on several processes.

A second run into the same folder computes only what is missing.
"""

import argparse
import os
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import nullcontext
from pathlib import Path

for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):  # one thread a process; NumPy reads these on import
    os.environ.setdefault(variable, "1")

import matplotlib.pyplot as plt  # noqa: E402

import continuation as ct  # noqa: E402
from problems import GentCylinder, fixed_length_problem  # noqa: E402

GRID = {"prestretch": [1.85, 1.9, 1.95, 2.2, 2.25, 2.3], "Jm": [50, 70, 100, 140, 200]}


def study(Jm: float, prestretch: float) -> dict[str, float]:
    """The values of ν at which mode 1 starts, folds, and has the energy of the uniform state."""
    problem = fixed_length_problem(GentCylinder(Jm, kappa=0.5, nu=7), prestretch, intervals=100)
    onset = next(point for point in ct.steps(problem, "nu", {"nu": (7, 12)}) if point.kind == "branch_point")
    mode = ct.switch_branch(problem, onset, {"nu": (7, onset["nu"] + 0.01)}, progress=False)
    return {"onset": onset["nu"]} | {kind: mode.points(kind)[0]["nu"] for kind in ("fold", "equal_energy")}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=Path("output"), help="default: %(default)s")
    parser.add_argument("--processes", type=int, help="default: one for each core")
    arguments = parser.parse_args()
    if arguments.processes is not None and arguments.processes < 1:
        parser.error("--processes must be at least 1")
    arguments.folder.mkdir(parents=True, exist_ok=True)

    start = time.perf_counter()
    with ProcessPoolExecutor(arguments.processes) if arguments.processes else nullcontext() as executor:
        result = ct.sweep(study, GRID, arguments.folder / "sweep_cylinder.h5", executor=executor)
    print(result, f"The sweep took {time.perf_counter() - start:.1f} s.", sep="\n\n")

    figure, axes = plt.subplots(1, 2, figsize=(10, 4), sharey=True, layout="constrained")
    for ax, name in zip(axes, ("fold", "equal_energy"), strict=True):
        ct.plot(result, "Jm", name, ax=ax).set_ylabel(f"ν at {name.replace('_', ' ')}")
    figure.savefig(arguments.folder / "sweep_cylinder.png", dpi=150)


if __name__ == "__main__":
    main()
