"""Finds a connection from a user's guess, and checks that it has the right number of unknown parameters."""

from dataclasses import replace

import numpy as np

from .._curve.corrector import parameter_row
from .._curve.layout import Layout
from .._curve.sample import Sample
from .curve import UNFOLDED, ConnectionCurve
from .equations import Shape
from .start import Found, Sketch, converge

INERT = 1e-6  # a parameter's Melnikov integral this far below that of its modulus is zero


def from_guess(sketch: Sketch, layout: Layout, unknowns: dict[str, float]) -> Found:
    """`unknowns` has the scale of each unknown parameter."""
    needed, ends = sketch.shape().codimension, (sketch.first, sketch.last)
    if len(unknowns) not in (needed, needed - 1):
        raise ValueError(count_error(sketch.shape(), len(unknowns)))
    shape = sketch.shape(len(unknowns) < needed)
    for variant in sketch.variants():
        found = converge(variant, variant.mesh(), ends, shape, layout, unknowns)
        if found is None and unknowns and not shape.unfolded:
            # A rough guess may not show what a parameter does, as if it leaves out the slope. Forcing always acts.
            fewer = dict(list(unknowns.items())[:-1])
            if forced := converge(variant, variant.mesh(), ends, replace(shape, unfolded=True), layout, fewer):
                curve = forced[0]
                shaped = replace(variant, times=curve.mesh.nodes, states=curve.reference)
                found = converge(shaped, curve.mesh, ends, shape, layout, unknowns)
        if found and not (shape.unfolded and abs(found[0].scalars[found[0].posed.resting]) > UNFOLDED):
            return _checked(*found)
    failure = "the guess does not converge to a connection, nor do wider, narrower, taller or lower ones"
    if shape.unfolded:
        raise ValueError(f"{failure}: {count_error(shape, len(unknowns))}. If that is right, give a closer guess")
    raise ValueError(f"{failure}. Give a closer guess, and closer values of any unknowns")


def melnikov(curve: ConnectionCurve, sample: Sample, unknown: int = 0) -> float:
    """How much an unknown parameter parts the two manifolds, over the most that it could."""
    scalar = curve.posed.first_parameter + unknown
    left = sample.linear.solve_transposed(parameter_row(sample.x, curve.system.values + scalar))
    sizes, column = np.resize(curve.sizes[: curve.n], curve.forcing.size), sample.linear.base.column(scalar)
    body = [
        np.abs(vector[: sizes.size] * sizes**power).reshape(-1, curve.n).max(axis=1)
        for vector, power in ((left, 1), (column, -1))
    ]
    return float(np.nan_to_num(abs(left @ column) / (body[0] @ body[1])))


def _checked(curve: ConnectionCurve, sample: Sample) -> Found:
    unknowns = curve.posed.names[:-1]
    for index, name in enumerate(unknowns):
        if melnikov(curve, sample, index) < INERT:
            raise ValueError(
                f"the orbit does not determine {name!r}: it exists for a range of values, as in a conservative or "
                f"reversible system. That needs {len(unknowns) - 1} unknown parameters; leave {name!r} out of unknowns="
            )
    return curve, sample


def count_error(shape: Shape, given: int) -> str:
    needed = shape.codimension
    ends = f"an orbit between equilibria with {shape.unstable[0]} and {shape.unstable[1]} unstable rates"
    if needed < 0:
        return f"{ends} is not isolated, but one of a family; no count of unknowns can single it out"
    fewer = f" ({needed - 1} in a conservative or reversible system)" * (needed > 0)
    return f"{ends} needs {needed} unknown parameter{'s' * (needed != 1)}{fewer}, and unknowns= names {given}"
