"""The compiled integrators, against the textbook's four stages and SciPy's exponential."""

import numpy as np
import pytest
from scipy.linalg import expm

from nutl_export.solver.integration import kernel, separable


def tables(random, n, terms, frequencies, dtype):
    position = random.normal(0, 0.1, (5, 3, terms, n, n))
    spectrum = random.normal(size=(terms, frequencies, 2)) @ [1, 1j if dtype is complex else 0]
    return position + position.mT, spectrum


def run_kernel(stepper, n, frequencies, dtype, *options):
    """T from the kernel, and the matrices (steps, 3, F, 2n, 2n) of the equation that it solves."""
    random = np.random.default_rng(n)
    (z, a), (y, b) = (tables(random, n, terms, frequencies, dtype) for terms in (3, 2))
    slopes = np.zeros((5, 3, frequencies, 2 * n, 2 * n), dtype)
    slopes[..., :n, n:] = np.einsum("sakij,kf->safij", z, a)
    slopes[..., n:, :n] = np.einsum("sakij,kf->safij", y, b)
    z, y = (np.ascontiguousarray(m[..., 0, 0]) if n == 1 else m for m in (z, y))
    out = kernel.to_tiles(np.eye(2 * n, dtype=dtype).reshape(-1, 1).repeat(frequencies, 1))
    stepper(z, kernel.to_tiles(a), y, kernel.to_tiles(b), out, *options)
    return kernel.from_tiles(out, frequencies).reshape(-1, 2 * n, 2 * n), slopes


@pytest.mark.parametrize("frequencies", [1, 8, 19])
@pytest.mark.parametrize(
    ("n", "dtype"), [(1, float), (1, complex), (2, complex), (3, complex), (16, complex)]
)
def test_rk4_is_the_classical_one(n, dtype, frequencies):
    got, slopes = run_kernel(kernel.rk4 if n == 1 else kernel.coupled, n, frequencies, dtype)
    t = np.eye(2 * n)
    for start, middle, end in slopes:
        k1 = start @ t
        k2 = middle @ (t + k1 / 2)
        k3 = middle @ (t + k2 / 2)
        t = t + (k1 + 2 * k2 + 2 * k3 + end @ (t + k3)) / 6
    assert abs(got - t).max() < 1e-12 * abs(t).max()


@pytest.mark.parametrize("dtype", [float, complex])
def test_magnus_takes_the_exponential(dtype):
    got, slopes = run_kernel(kernel.magnus, 1, 11, dtype, 3)
    t = np.eye(2)
    for start, middle, end in slopes:
        t = expm((start + 4 * middle + end) / 6 + (end @ start - start @ end) / 12) @ t
    assert abs(got - t).max() < 1e-12 * abs(t).max()


def test_the_fastest_change_is_found_where_the_matrices_are_not_largest():
    z = np.array([[[1, 50], [0, 1]], [[9, 0], [0, 0]], [[4, 0], [0, 4]]], complex)
    assert separable.max_gamma(z, np.eye(2)) == pytest.approx(3)


def test_with_the_compiler_turned_off_the_message_says_so(run, taper):
    done = run("solve", taper, "-o", "x.s2p", status=2, env={"NUMBA_DISABLE_JIT": "1"})
    assert "Unset NUMBA_DISABLE_JIT" in done.stderr
