"""Models of a stretched cylinder, and the problems that they pose for the continuation engine."""

from ._capillary import CapillaryCylinder
from ._fixed_length import GridWarning, fixed_length_problem
from ._gent import GentCylinder
from ._grid_error import grid_error
from ._homogeneous import homogeneous_problem
from ._localized import localized_problem
from ._model import Model
from ._profile import localized_profile
from ._strain_gradient import StrainGradientModel
from ._stressed import ResiduallyStressedCylinder

__all__ = [
    "CapillaryCylinder",
    "GentCylinder",
    "GridWarning",
    "Model",
    "ResiduallyStressedCylinder",
    "StrainGradientModel",
    "fixed_length_problem",
    "grid_error",
    "homogeneous_problem",
    "localized_problem",
    "localized_profile",
]
