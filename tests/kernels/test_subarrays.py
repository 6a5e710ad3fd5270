"""The kernels that solve least squares on parts of a matrix, against LAPACK."""

import numpy as np
import pytest
from scipy.linalg import block_diag

from spsim.kernels import subarrays
from spsim.kernels.sparse import sparse_product
from spsim.kernels.subarrays import Subarrays, equalise, ridge_filters


def gaussian(rng, *shape):
    return rng.standard_normal((*shape, 2)) @ [1, 1j]


@pytest.mark.parametrize(
    ("groups", "size", "columns", "count", "white", "shares"),
    [
        (1, 1, 1, 1, True, False),
        (3, 1, 13, 4, True, False),
        (9, 3, 7, 1, False, False),
        (4, 6, 17, 5, False, False),
        (12, 4, 15, 15, True, True),
        (7, 5, 16, 9, True, True),
    ],
)
def test_filters_and_estimates_equal_lapacks(groups, size, columns, count, white, shares):
    rng = np.random.default_rng(1)
    h, y = gaussian(rng, 2, groups * size, columns), gaussian(rng, 2, groups * size)
    used = rng.random((count, groups)) < 0.7
    used[:, 0] = True
    weights = rng.uniform(0.5, 2, (count, columns)) * (np.arange(columns) != 2)
    links = int(used.sum())
    whiteners = (
        rng.uniform(0.5, 2, (links, 1, 1)) + 0j if white else gaussian(rng, links, size, size)
    )
    order = rng.permutation(links)
    systems = Subarrays(used, weights, np.arange(columns) % count, whiteners, order)
    assert bool(subarrays._shared(h, systems).grams.size) == shares
    filters, (found, error) = ridge_filters(h, systems), equalise(h, y, systems)
    for b, m in np.ndindex(2, columns):
        k = m % count
        if not weights[k, m]:
            assert (filters[b, m].any(), found[b, m], error[b, m]) == (False, 0, 1)
            continue
        own = whiteners[order[used.nonzero()[0] == k]] * (np.eye(size) if white else 1)
        t = block_diag(*own) @ np.eye(groups * size)[np.repeat(used[k], size)]
        f = t @ h[b] * weights[k]
        w = np.linalg.solve(f @ f.conj().T + np.eye(len(f)), f[:, m]).conj()
        np.testing.assert_allclose(filters[b, m], w @ t, atol=1e-11)
        gain = (w @ f[:, m]).real
        np.testing.assert_allclose(found[b, m], w @ t @ y[b] / gain, rtol=1e-9)
        np.testing.assert_allclose(error[b, m], 1 / gain - 1, rtol=1e-9)


@pytest.mark.parametrize("dtype", [np.complex64, np.complex128])
def test_a_sparse_product_equals_the_dense_one(dtype):
    rng = np.random.default_rng(1)
    a = gaussian(rng, 3, 5, 9) * (rng.random((5, 9)) < 0.4)
    a[:, 0], a[:, 1] = 0, 1j
    b = gaussian(rng, 3, 9, 40).astype(dtype)[:, :, 3:]
    np.testing.assert_allclose(sparse_product(a, b), a @ b, atol=50 * np.finfo(dtype).eps)
