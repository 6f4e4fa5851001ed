"""Finds every half-branch that leaves a branch point, and tells the type of a simple one."""

import math
from dataclasses import dataclass, field, replace
from itertools import islice

import numpy as np

from .._curve.corrector import PRECISE, rounding_floor
from .._curve.curve import Curve
from .._curve.sample import MARGIN, Sample
from .._results import Point
from .kernel import extent, find_kernel
from .sphere import NOISE_MARGIN, Sphere

# Radii of the sphere:
LEAST = 2e-6  # rounding hides the branches within it
LEAST_MULTIPLE = 1e-4  # and within this, those of a multiple or degenerate point
HELD = 5e-3  # and within this, the point's own mode is as soft as a held one
PATTERN = 0.03  # a neutral mode stands well apart from the others here
LARGEST = 0.35  # beyond it, the picture is no longer that of one point
CRAMPED = 1e-5  # leaves no room to shrink it
WITHIN = 0.1  # of the stride, at first
SHRINK, GROW = 6.0, 3.0
# The picture on a sphere is that of the point itself if each curve:
STRAIGHT = 0.25  # bends by less than this share of the angle between the two,
EVEN = 0.03  # and moves the parameter equally on both sides, to this share.
FAIR = 3.0  # a picture that misses those by this factor still tells the type
ON_POINT = 1e-3  # of its value on the sphere: an event that is this small at the centre happens there
FAMILY_TRIES = 16  # solutions for each further critical mode, which meet even a family with a small basin
FAMILY = 0.05  # solutions whose sizes and parameters agree to this share are taken for images under a symmetry


@dataclass
class Exits:
    """The first solution on each half-branch, the parent's two included, with tangents that point outward."""

    curve: Curve
    samples: list[Sample]
    type: str = "degenerate"
    complete: bool = True  # False if a branch must cross here, and was not found
    families: list[Sample] = field(default_factory=list)  # one from each continuum of solutions that leaves


def find_exits(curve: Curve, point: Point) -> Exits:
    """The point's stride is a step along the parent that is short against the distance to any other special point."""
    x, stride, multiplicity = curve.position(point), curve.stride(point), int(point.info["multiplicity"])
    length, kernel = curve.metric.norm(stride), find_kernel(curve, x, stride, multiplicity)
    sphere = Sphere(curve.rescaled(x, extent(curve, x, kernel)), x, kernel)
    if multiplicity > 1 or (point.info.get("type") == "degenerate" and length < LEAST_MULTIPLE):
        radius = max(length / GROW, LEAST_MULTIPLE)
        while not (found := sphere.isolated(radius)) and radius < LARGEST:  # until the terms that decide stand clear
            radius = min(GROW * radius, LARGEST)
        return Exits(sphere.curve, found) if found else _continua(sphere)
    return _on_bound(sphere, length * WITHIN) if sphere.room < CRAMPED else _simple(sphere, point, length * WITHIN)


def is_next(point: Point, curve: Curve, sample: Sample) -> bool:
    """Whether the spectrum and the problem's events show no special point between a branch point and a solution."""
    spectrum, centre = curve.stability_of(sample), replace(sample, x=curve.position(point))
    if spectrum and spectrum.unstable >= 0 and point.unstable is not None and not curve.hold:
        gained = spectrum.unstable - point.unstable
        # Counted without rates, the point's own count may include a critical mode that grows on both sides.
        if not -int(spectrum.rates is None) <= gained <= int(point.info["multiplicity"]):
            return False
    for function in curve.test_functions[len(curve.own_test_functions()) :]:
        there, here = function.value(centre), function.value(sample)
        if there * here < 0 and abs(there) > abs(here) * ON_POINT and (not function.where or function.where(sample)):
            return False
    return True


def _simple(sphere: Sphere, point: Point, radius: float) -> Exits:
    """Two curves cross. The sphere is shrunk until they look straight or parabolic, and hold no other special point."""
    curve, least = sphere.curve, HELD if sphere.curve.hold else LEAST
    radius, pictures = max(min(radius, sphere.room / 2), least), list[tuple[float, float, Exits]]()
    while radius >= least and not (pictures and pictures[-1][0] < 1):
        kind, defect = _classify(sphere, samples := sphere.four(radius))
        defect += MARGIN * (not all(is_next(point, curve, sample) for sample in samples))
        pictures.append((defect, radius, Exits(curve, samples, kind, complete=len(samples) == 4)))
        radius /= SHRINK
    _, radius, best = min(pictures)
    while best.type == "degenerate" and (radius := SHRINK * radius) < LARGEST / (2 * GROW):
        kind, defect = _classify(sphere, sphere.four(radius))  # rounding may have hidden how the side branch turns
        if not defect < FAIR:
            break
        best.type = kind
    return best


def _continua(sphere: Sphere) -> Exits:
    """A continuous symmetry turns each solution into others of the same size, at the same parameter."""
    exits, index, marks = Exits(sphere.curve, []), sphere.curve.size, list[float]()
    further = max(sphere.basis.shape[1] - 3, 0)  # at a double point, one family and the parent's two are all
    for sample in islice(sphere.solutions(PATTERN), 3 + FAMILY_TRIES * further):
        move = sample.x - sphere.centre
        mark = move[index] / move[:index].dot(move[:index])
        if abs(sphere.direction(sample.x)[0]) > 1 - FAMILY and sphere.determined(sample):
            exits.samples.append(sample)
        elif not any(math.isclose(mark, other, rel_tol=FAMILY) for other in marks):
            exits.families.append(sample)
            marks.append(mark)
    return exits


def _on_bound(sphere: Sphere, radius: float) -> Exits:
    """Only the inner side can be seen: one half of each curve that passes, and both of one that turns there."""
    curve, samples = sphere.curve, sphere.four(radius)
    if len(samples) != 3:
        return Exits(curve, samples, "transcritical" if len(samples) == 2 else "unknown")
    places = [sphere.direction(sample.x) for sample in samples]
    through = min(range(3), key=lambda k: np.linalg.norm(sum(places) - places[k]))
    passing, turning = (curve.stability_of(samples[k]) for k in (through, through - 1))
    rises = samples[through].x[curve.size] > sphere.centre[curve.size]
    stabler = turning.unstable < passing.unstable if passing and turning else rises
    return Exits(curve, samples, "supercritical" if stabler else "subcritical")


def _classify(sphere: Sphere, samples: list[Sample]) -> tuple[str, float]:
    """The type of a simple branch point, and how far the picture is from a local one; below 1 it is local."""
    if len(samples) != 4:
        return "degenerate", math.inf
    curve, index = sphere.curve, sphere.curve.size
    places = [sphere.direction(sample.x) for sample in samples]
    opposite = min((1, 2, 3), key=lambda other: np.linalg.norm(places[0] + places[other]))
    pairs = [(0, opposite), tuple(other for other in (1, 2, 3) if other != opposite)]
    rises = [float(sample.x[index] - sphere.centre[index]) / curve.metric.scale[index] for sample in samples]
    noise = PRECISE / 2 + NOISE_MARGIN * max(rounding_floor(curve, sample.linear, sample.x) for sample in samples[2:])
    angle = min(np.linalg.norm(places[0] - places[other]) for other in pairs[1])
    defect = max(float(np.linalg.norm(places[i] + places[j]) / angle) for i, j in pairs) / STRAIGHT
    if any(samples[i].sign != samples[j].sign for i, j in pairs):
        defect += MARGIN  # another branch point lies within
    sloped = [(i, j) for i, j in pairs if max(abs(rises[i]), abs(rises[j])) >= noise]
    for i, j in sloped:
        defect = max(defect, (abs(abs(rises[i]) - abs(rises[j])) - noise) / (abs(rises[i]) + abs(rises[j])) / EVEN)
    turning = [(i, j) for i, j in sloped if rises[i] * rises[j] > 0]
    if len(sloped) < 2 or len(turning) != 1:
        return "transcritical" if len(sloped) == 2 and not turning else "degenerate", defect
    # Supercritical: the side branch lies where the branch that passes through has lost stability.
    through = sorted(pairs[turning[0] == pairs[0]], key=lambda k: rises[k])
    below, above = (curve.stability_of(samples[k]) for k in through)
    loses_upward = below is None or above is None or above.unstable >= below.unstable
    return "supercritical" if (rises[turning[0][0]] > 0) == loses_upward else "subcritical", defect
