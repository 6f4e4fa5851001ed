"""What a figure's driver returns, and how that is stored."""

import io
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

import h5py
import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure
from PIL import Image

import continuation as ct

STYLE = {"figure.constrained_layout.use": True, "figure.figsize": (6, 4.2), "axes.titlesize": 11}


@dataclass(frozen=True)
class Profile:
    """The `stretch` at each undeformed position `Z`, and the numbers that say which solution this is."""

    Z: np.ndarray
    stretch: np.ndarray
    facts: dict[str, float]

    @property
    def radius(self) -> np.ndarray:
        return self.stretch**-0.5


@dataclass(frozen=True)
class Result:
    """A `figure`, the branches or profiles that it shows, and our `values` for names in data/printed.csv."""

    figure: Figure
    data: list[ct.Branch] | list[Profile]
    values: dict[str, float] = field(default_factory=dict)

    def save(self, folder: Path, name: str) -> None:
        """Write NAME.png and NAME.h5."""
        picture = io.BytesIO()
        self.figure.savefig(picture, dpi=100)
        Image.open(picture).convert("RGB").quantize().save(folder / f"{name}.png")  # a palette halves the size
        if branches := [item for item in self.data if isinstance(item, ct.Branch)]:
            ct.save(folder / f"{name}.h5", ct.Diagram(branches))
            return
        with h5py.File(folder / f"{name}.h5", "w") as file:
            for number, profile in enumerate(self.data):
                group = file.create_group(f"profiles/{number}")
                group.update(Z=profile.Z, stretch=profile.stretch, radius=profile.radius)
                group.attrs.update(profile.facts)


def produce(driver: Callable[[], Result], folder: Path) -> dict[str, float]:
    """Run a driver, store its result under its name, and return its values."""
    plt.switch_backend("agg")
    with plt.style.context(STYLE):
        result = driver()
        result.save(folder, driver.__name__)
    plt.close(result.figure)
    return result.values
