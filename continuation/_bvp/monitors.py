"""What the mesh of a boundary-value problem must resolve beside the solution itself."""

import math
from functools import lru_cache
from typing import Any

import numpy as np

from .._collocation.adaptation import errors
from .._collocation.curve import MODE_SHARE
from .._collocation.mesh import Mesh
from .._collocation.start import mesh_for
from .._curve.neutral_modes import unheld
from .._curve.sample import Sample
from .._types import Array

SEARCHED = 256  # parts of the interval in which Gauss points look for a narrow source: one 3e-4 wide is seen
INSIDE = 1e-9  # of its width: how far within the first and the last interval their outer nodes are taken
NUDGE = 1e-3  # of its scale, by which the parameter is moved to show the terms that it switches on
LAYER = 4.0  # the most e-folds in the first and in the last interval of a first mesh


def response(curve: Any, sample: Sample) -> Array:
    """To a smooth load. The modes that are nearest to critical stand out in it.

    A constant solution needs no mesh of its own, but its branch points do.
    """
    load, body = np.zeros(len(sample.x) - 1), _load(curve.mesh, curve.n) * curve.sizes[: curve.n]
    load[: body.size] = body.ravel()
    return unheld(sample.linear).solve(load)


@lru_cache(maxsize=2)
def _load(mesh: Mesh, n: int) -> Array:
    slopes, offsets = np.random.default_rng(4).uniform(0.5, 1.5, (2, n))
    return (offsets + slopes * (mesh.gauss[:, None] - mesh.points[0]) / mesh.length) * mesh.gauss_widths


def integrand_ratios(curve: Any, sample: Sample) -> Array:
    """Gauss quadrature squares the error of an integrand, as an eigenvalue does that of its mode."""
    mesh, (y, s) = curve.mesh, curve.system.split(sample.x)
    integrands = curve.posed.integrands(_inside(mesh, mesh.nodes), y.T, s).T
    integrands[~np.isfinite(integrands)] = 0.0
    terms = np.abs(sample.linear.base.rows) @ curve.metric.scale[: curve.plain]
    terms += mesh.node_weights @ np.abs(integrands) + 1e-300
    return errors(mesh, integrands / terms) / (MODE_SHARE * np.sqrt(curve.tolerance))


def source_ratios(curve: Any, sample: Sample) -> Array:
    """What a finer quadrature of the rates adds to each interval, as where a narrow load lies between Gauss points."""
    mesh, (y, s) = curve.mesh, curve.system.split(sample.x)
    counts = np.ceil(mesh.widths * (SEARCHED / mesh.length)).astype(int)
    fine, sizes = mesh.divided(counts), curve.error_sizes(y)
    rates = curve.posed.rates(fine.gauss, mesh.evaluate(y, fine.gauss).T, s) * (fine.gauss_weights * mesh.length)
    rises = np.add.reduceat(rates.T, mesh.degree * (np.cumsum(counts) - counts))
    gaps = np.nan_to_num(np.abs(rises - np.diff(y[:: mesh.degree], axis=0)))
    # The solution's own error shows in the rates, magnified by their derivatives.
    stiffness = (np.abs(sample.linear.base.local) @ sizes).reshape(mesh.intervals, mesh.degree, -1).max(axis=1)
    return (gaps / (sizes + mesh.widths[:, None] * stiffness)).max(axis=1) / curve.tolerance * (counts > 1)


def first_mesh(curve: Any) -> Mesh:
    """One that shows the guess, the coefficients, and any layer that the rates allow at an end."""
    problem, posed, x = curve.problem, curve.posed, curve.guess()
    s, moved = curve.system.split(x)[1], x.copy()
    for side in (1, -1):
        moved[-1] = x[-1] + side * NUDGE * curve.layout.parameter_scales(x)[0]
        if curve.layout.within(moved):
            break

    def shown(t: Array) -> Array:
        t = _inside(curve.mesh, t)
        y = problem._guess(t, curve.n)
        rates, later = (posed.rates(t, y.T, scalars).T for scalars in (s, curve.system.split(moved)[1]))
        return np.nan_to_num(np.hstack([y, rates, later]))

    start, stop = problem.interval
    mesh = mesh_for(shown, start, stop, SEARCHED) if posed.depends_on_x(x[: curve.n], s) else curve.mesh
    trial = curve.on(mesh)
    local = trial.differentiate(trial.guess(), curve.difference_sizes(x) * curve.shrink, 2).local
    middles = np.nan_to_num(local[[mesh.degree // 2, -1 - mesh.degree // 2]])
    e_folds = np.abs(np.linalg.eigvals(middles).real).max(axis=1) * mesh.widths[[0, -1]]
    first, last = (0.5 ** np.arange(1, np.log2(max(count / LAYER, 1.0)) + 1) for count in e_folds)
    added = np.append(mesh.points[0] + mesh.widths[0] * first, mesh.points[-1] - mesh.widths[-1] * last)
    return Mesh(np.union1d(mesh.points, added))


def _inside(mesh: Mesh, places: Array) -> Array:
    """The user's functions are never called at an end, where they may be singular."""
    start, stop = mesh.points.item(0), mesh.points.item(-1)
    start += max(INSIDE * mesh.widths.item(0), math.ulp(start))
    stop -= max(INSIDE * mesh.widths.item(-1), math.ulp(stop))
    return np.minimum(np.maximum(places, start), stop)
