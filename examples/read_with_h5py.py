"""Post-process the results in data/ with h5py alone, as a colleague without this toolkit would."""

from pathlib import Path

import h5py

DATA = Path(__file__).parents[1] / "data"


def special_points(path: Path) -> list[dict]:
    """Each special point once, with its kind, its state and its value in each column."""
    points = {}
    with h5py.File(path, "r") as file:
        for branch in file["branches"].values():
            marked = branch["points"]
            for index, (number, row) in enumerate(zip(marked["id"], marked["row"], strict=True)):
                if number >= 0:  # the others are plain ends; branches that meet at a point share its number
                    point = {"kind": marked["kind"].asstr()[index], "state": marked["state"][index]}
                    points[number] = point | {name: column[row] for name, column in branch["columns"].items()}
    return list(points.values())


print("Infinite bar, Jm = 20")
for point in special_points(DATA / "figure_11.h5"):
    print(f"  {point['kind']:12}  far stretch {point['far_stretch']:.6f}  force {point['force']:.6f}")

print("Fixed length, Jm = 100")
for point in special_points(DATA / "hysteresis.h5"):
    radius = point["state"][:-1] ** -0.5  # the state is the nodal stretches, then the force
    where = f"prestretch {point['prestretch']}  nu {point['nu']:.6f}"
    print(f"  {point['kind']:12}  {where}  radius from {radius.min():.4f} to {radius.max():.4f}")

with h5py.File(DATA / "hysteresis.h5", "r") as file:
    for branch in (file["branches/1"], file["branches/3"]):  # the neck and the bulge
        nu, prestretch = branch["columns/nu"][:], branch["columns/prestretch"][0]
        print(f"At prestretch {prestretch} the hysteresis spans {nu[0] - nu.min():.6f} in nu.")
