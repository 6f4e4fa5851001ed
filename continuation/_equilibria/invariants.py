"""Finds the constant rows c with c @ F = 0 at every state, and at every value of the parameters that vary.

Nothing here is a derivative at the start, where an extinct species or a zero rate would look like a law. The rows are
those that cancel F at scattered states; one factorization first says which equations can take part, usually none.
"""

import math
from collections.abc import Iterator

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import LinearOperator

from .._linalg.structure import add_diagonal
from .._types import Array, Matrix
from .colouring import colour_columns
from .model import Model

ROUNDING = 1e-13  # a sum this small a share of its terms has cancelled
SHIFT = 10 * ROUNDING  # of the inverse iteration, which then keeps the null vectors and shrinks all else
ITERATIONS = 6  # they leave 1e-8 of a mode that is twenty times stiffer than the shift
NEGLIGIBLE = 1e-9  # an entry of a law, against its largest, that is an error of the above
FAINT = NEGLIGIBLE**0.5  # a random start has more than this along any law
STEADY = 0.25  # a law's vector changes by less than this in an iteration, and so outlasts a mode that changes more
SPARE = 6  # states beyond the number of candidates, so that no law appears by chance
MOST_EXACT = 200  # equations in a group that are all candidates, at one residual each; more take the null vectors
PARAMETER_SHARE = 0.1  # of its bounds, by which a parameter is varied
RETREATS = 8  # quarterings of a move that leaves the model's domain
FIELDS = 6  # without a matrix, the candidates are the sums over each of 1, 2, 3 or 6 fields

Candidates = tuple[Array, Array]  # some equations, and combinations of them as rows


def invariants(model: Model, x: Array, scale: Array) -> tuple[Matrix, Array, Array] | None:
    """The laws as the rows of a CSR matrix, each with a 1 at its own pivot equation and a 0 at the others' pivots.

    With them come the pivots, and the size of each equation's terms. `scale` is how far each entry of x can move.
    """
    places = _scattered(model, x, scale)
    if (first := next(places, None)) is None:
        return None
    place, value = first
    sizes = np.abs(place[: model.size]) + scale[: model.size]
    secants = _secants(model, place, value, (x - place)[: model.size] / 2)
    terms = np.abs(value) + (np.abs(value).mean() if secants is None else abs(secants) @ sizes)
    terms[terms == 0] = terms.max() or 1.0
    groups = _fields(terms) if secants is None else _null_groups(model, secants, terms, sizes)
    if not groups:
        return None
    wanted = SPARE + max(len(candidates) for _, candidates in groups)
    values = np.array([value / terms for _, (_, value) in zip(range(wanted), places, strict=False)])
    if len(values) < wanted:
        return None
    values /= np.maximum(np.abs(values).max(axis=1, keepdims=True), 1.0)
    laws = [law for rows, candidates in groups for law in _echelon(rows, _cancelling(candidates, values[:, rows]))]
    if not laws:
        return None
    pivots, supports, entries = zip(*sorted(laws, key=lambda law: law[1][0]), strict=True)
    starts, columns = np.cumsum([0, *map(len, supports)]), np.concatenate(supports)
    data = np.concatenate(entries) / terms[columns] * np.repeat(terms[list(pivots)], np.diff(starts))
    return sparse.csr_array((data, columns, starts), shape=(len(laws), model.size)), np.array(pivots), terms


def _scattered(model: Model, x: Array, scale: Array) -> Iterator[tuple[Array, Array]]:
    """Places around x, and F there. The unknowns move away from zero, and so keep their signs."""
    generator, size = np.random.default_rng(3), model.size
    outward = np.where(x < 0, -scale, scale)
    outward[size:] = PARAMETER_SHARE * scale[size:]
    for _, index, low, high in model.slots:
        outward[index] *= 1 if high - x[index] >= x[index] - low else -1
    while True:
        move = outward * generator.uniform(PARAMETER_SHARE, 1.0, len(x))
        for _ in range(RETREATS):
            if np.isfinite(value := model.residual(x + move)).all():
                yield x + move, value
                break
            move /= 4
        else:
            return


def _secants(model: Model, x: Array, value: Array, steps: Array) -> Matrix | None:
    """A Jacobian, if there is a matrix. Laws cancel quotients over any step, and long steps round least."""
    problem, size = model.problem, model.size
    if problem.jacobian is not None:
        matrix = model.given_jacobian(problem.jacobian, x)
        return None if isinstance(matrix, LinearOperator) else matrix
    pattern = problem.sparsity
    if pattern is None and problem.preconditioner is not None:
        return None
    colours = np.arange(size) if pattern is None else colour_columns(pattern)
    moved = (np.where(colours == colour, x[:size] + steps, x[:size]) for colour in range(colours.max() + 1))
    changes = np.array([model.evaluate(state, model.parameters(x)) for state in moved]) - value
    if pattern is None:
        return model.factorize.standardize(changes.T / steps)
    columns = np.repeat(np.arange(size), np.diff(pattern.indptr))
    entries = changes[colours[columns], pattern.indices] / steps[columns]
    return model.factorize.standardize(sparse.csc_array((entries, pattern.indices, pattern.indptr), pattern.shape))


def _fields(terms: Array) -> list[Candidates]:
    """Fields may follow one another or be interleaved."""
    size, count = len(terms), math.gcd(len(terms), FIELDS)
    indices = np.arange(size)
    labels = indices if size <= MOST_EXACT else indices * count // size * count + indices % count
    return [(indices, (labels == np.unique(labels)[:, None]) * terms)]


def _null_groups(model: Model, secants: Matrix, terms: Array, sizes: Array) -> list[Candidates]:
    """The left null vectors, split into groups of equations that share no unknown, such as those of each node."""
    size, generator = model.size, np.random.default_rng(3)
    lift = SHIFT * terms / sizes
    factor = model.factorize(model.factorize.standardize(add_diagonal(secants, lift)), sizes)

    def null_vectors(count: int) -> Array:
        vectors = generator.uniform(1.0, 2.0, (size, count)) if count == 1 else generator.standard_normal((size, count))
        start = np.linalg.norm(vectors)
        for _ in range(ITERATIONS):
            last, vectors = vectors, factor.solve(vectors * (SHIFT / sizes)[:, None], True) * terms[:, None]
            gain = np.vdot(vectors, last) / np.vdot(last, last)  # the slowest mode of a fine grid fades, but slowly
            # A vector that has grown is ill conditioned, and rounding moves its gain by as much more.
            fades = abs(gain - 1) > STEADY * max(float(np.linalg.norm(vectors) / start), 1.0)
            if not np.abs(vectors - gain * last if fades else vectors).max() > STEADY * FAINT:
                return 0 * vectors
        return vectors

    generic = np.abs(null_vectors(1)[:, 0])
    if not generic.max() > FAINT:
        return []
    if size <= MOST_EXACT:
        return [(np.arange(size), np.eye(size))]
    rows = np.flatnonzero(generic > NEGLIGIBLE * generic.max())
    pattern = abs(sparse.csr_array(secants)[rows])
    labels = connected_components(sparse.block_array([[None, pattern], [pattern.T, None]]))[1][: len(rows)]
    order = np.argsort(labels, kind="stable")
    groups = []
    for group in np.split(rows[order], np.flatnonzero(np.diff(labels[order])) + 1):
        basis, count = np.eye(len(group)) if len(group) <= MOST_EXACT else None, SPARE
        while basis is None:
            _, values, vectors = np.linalg.svd(null_vectors(count)[group].T, full_matrices=False)
            kept = values > FAINT
            basis, count = vectors[kept] if kept.sum() < count else None, 2 * count
        groups += [(group, basis)] if len(basis) else []
    return groups


def _cancelling(candidates: Array, values: Array) -> Array:
    """The combinations of `candidates` that cancel each row of `values`, whose entries have terms of about one."""
    # Rounding errors add up in squares. A plain sum would let the slowest mode of a very fine grid pass for a law.
    candidates = candidates / np.linalg.norm(candidates, axis=1, keepdims=True)
    _, sums, combinations = np.linalg.svd(values @ candidates.T, full_matrices=False)
    return combinations[sums < ROUNDING * math.sqrt(len(values))] @ candidates


def _echelon(rows: Array, laws: Array) -> Iterator[tuple[int, Array, Array]]:
    """Each law's pivot, equations and entries. The pivots are the equations with the largest terms in the laws."""
    if len(laws):
        pivots = linalg.qr(laws, mode="r", pivoting=True)[1][: len(laws)]
        for pivot, law in zip(pivots, np.linalg.solve(laws[:, pivots], laws), strict=True):
            kept = np.abs(law) > ROUNDING
            yield rows[pivot], rows[kept], law[kept]
