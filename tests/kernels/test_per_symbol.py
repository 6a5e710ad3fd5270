import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from spsim.kernels.per_symbol import mmse_each


@pytest.mark.parametrize(("dtype", "tolerance"), [(np.complex64, 2e-4), (np.complex128, 1e-11)])
@given(st.integers(1, 12), st.integers(0, 12), st.integers(1, 19), st.sampled_from([1e-6, 1.0]))
def test_each_lane_equals_the_inverse(dtype, tolerance, size, wanted, length, level):
    rng, wanted = np.random.default_rng(size), min(wanted, size)
    h, y = (rng.normal(size=(2, length, 7, 2 * n)).view(complex) for n in (size, 1))
    weights = level * (rng.random((2, length, 1, size)) + 0.1)
    a, left, (i, j) = h * weights, h.conj().swapaxes(2, 3), np.tril_indices(size)
    inverse = np.linalg.inv(a.conj().swapaxes(2, 3) @ a + np.eye(size))
    filters, own = inverse @ a.conj().swapaxes(2, 3), slice(size - wanted, None)
    gain = np.einsum("blnn->bln", filters @ a).real
    given = (left @ h)[..., i, j].astype(dtype), (left @ y)[..., 0], weights[:, :, 0]
    found = mmse_each(*(each.swapaxes(1, 2) for each in given), wanted, rows=True)
    expected = (
        ((filters @ y)[..., 0] / gain)[..., own],
        (np.einsum("blnn->bln", inverse).real / gain)[..., own],
        np.concatenate([(filters @ y).conj().swapaxes(2, 3), inverse[:, :, own]], axis=2),
    )
    for ours, theirs in zip(found, expected, strict=True):
        allowed = tolerance * abs(theirs).max(initial=0)
        np.testing.assert_allclose(ours, np.moveaxis(theirs, 1, -1), atol=allowed)
