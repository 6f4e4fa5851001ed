"""Single precision is named, and JAX works in double precision."""

import warnings

import numpy as np
import pytest
from pytest import approx

import continuation as ct
from output.synthetic import python
from textbook import allen_cahn, bratu, laplacian, located

N = 40
MATRIX = laplacian(N).toarray().astype(np.float32)
BOUNDS = {"load": (0, 4), "peak": (None, 2)}


def single(u, p):
    u = u.astype(np.float32)
    return MATRIX @ u + np.float32(p["load"]) * np.exp(u)


def first_warning(problem):
    with warnings.catch_warnings(), pytest.raises(ct.ContinuationWarning) as caught:
        warnings.simplefilter("error")
        ct.trace_branch(problem, "load", {"load": (0, 4)})
    return str(caught.value)


@pytest.mark.parametrize(
    "residual",
    [single, lambda u, p: single(u, p).astype(float), lambda u, p: MATRIX @ u.astype("f") + p["load"] * np.exp(u)],
    ids=["plain", "widened", "mixed"],
)
def test_single_precision_is_named_with_its_remedy(residual):
    message = first_warning(ct.Problem(residual, np.zeros(N), {"load": 0}))
    assert "single precision" in message and "float64" in message


@pytest.mark.parametrize("slip", [0, 100])
def test_a_jacobian_is_checked_to_the_precision_of_its_residual(slip):
    def jacobian(u, p):
        return MATRIX + np.diag(p["load"] * np.exp(u) + slip)

    problem = ct.Problem(single, np.sin(np.linspace(0, 3, N)), {"load": 2}, jacobian=jacobian)
    with pytest.warns(ct.ContinuationWarning, match="float32"):
        assert ct.check_jacobian(problem).ok == (not slip)


def test_double_precision_passes_in_silence():
    assert ct.check_jacobian(allen_cahn(N)) and ct.check_jacobian(bratu(N))


def with_jax():
    import jax
    import jax.numpy as jnp

    def residual(u, p):
        return jnp.diff(jnp.pad(u, 1), 2) * (N + 1) ** 2 + p["load"] * jnp.exp(u)

    def problem():
        options = {"jacobian": jax.jit(jax.jacfwd(residual)), "measures": {"peak": lambda u, p: jnp.max(u)}}
        return ct.Problem(jax.jit(residual), jnp.zeros(N), {"load": 0}, stability="dynamic", **options)

    with jax.enable_x64(False):
        assert "jax_enable_x64" in first_warning(problem())
    with jax.enable_x64(True):
        assert ct.check_jacobian(problem())
        branch = ct.trace_branch(problem(), "load", BOUNDS)
    expected = located(ct.trace_branch(bratu(N), "load", BOUNDS), "fold", "load")
    assert located(branch, "fold", "load") == approx(expected, abs=1e-9) and branch.unstable[-1] == 1


@pytest.mark.slow
def test_jax():
    """In a process of its own: once JAX has started its threads, a later test that forks may deadlock."""
    script = f"import runpy; runpy.run_path({__file__!r})['with_jax']()"
    assert python(script).wait() == 0
