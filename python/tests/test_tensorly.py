import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import nlprec
from nlprec.tensorly import non_negative_parafac, parafac, parafac2, tucker


def full(model):
    weights, factors = model
    return np.einsum("r,ir,jr,kr->ijk", weights, *factors)


@pytest.mark.parametrize("fit", [parafac, non_negative_parafac])
def test_weights_are_one_unless_normalised(exact, fit):
    plain, normalised = fit(exact, 3), fit(exact, 3, normalize_factors=True)
    assert_array_equal(plain[0], 1)
    assert_allclose([np.linalg.norm(factor, axis=0) for factor in normalised[1]], 1)
    assert_allclose(full(plain), exact, atol=1e-4)
    assert_allclose(full(normalised), full(plain))


def test_nonnegative(noisy):
    assert min(factor.min() for factor in non_negative_parafac(noisy - 0.1, 3)[1]) == 0


def test_no_iterations_leave_the_start(noisy, factors):
    assert_allclose(full(parafac(noisy, 3, n_iter_max=0, init=(None, factors))), full((np.ones(3), factors)))


def test_fixed_modes_stay(noisy, factors):
    _, found = parafac(noisy, 3, init=(np.ones(3), factors), fixed_modes=[0, 1])
    assert_array_equal(found[0], factors[0])
    assert_array_equal(found[1], factors[1])
    assert 0 < np.abs(found[2] - factors[2]).max() < 0.05


def test_errors_are_those_of_the_observed_cells(noisy):
    mask = np.random.default_rng(0).random(noisy.shape) > 0.2
    model, errors = parafac(np.where(mask, noisy, 50), 3, mask=mask, return_errors=True)
    assert errors[-1] == pytest.approx(np.linalg.norm((noisy - full(model))[mask]) / np.linalg.norm(noisy[mask]))
    assert len(parafac(noisy, 3, n_iter_max=4, tol=0, return_errors=True)[1]) == 4


def test_a_ridge_and_a_random_state(noisy):
    assert_allclose(full(parafac(noisy, 3, l2_reg=0.1, tol=1e-14)), nlprec.cp(noisy, 3, ridge=0.1).reconstruct(), 1e-4)
    starts = [full(parafac(noisy, 3, 0, "random", random_state=np.random.RandomState(seed))) for seed in (1, 1, 2)]
    assert np.array_equal(starts[0], starts[1]) and not np.array_equal(starts[0], starts[2])


def test_tucker(noisy):
    (core, factors), errors = tucker(noisy.astype(np.float32), 3, return_errors=True)
    assert (core.shape, core.dtype) == ((3, 3, 3), np.float32)
    residual = noisy - np.einsum("abc,ia,jb,kc->ijk", core, *factors)
    assert errors[-1] == pytest.approx(np.linalg.norm(residual) / np.linalg.norm(noisy), rel=1e-4)
    assert_allclose(abs(tucker(noisy, 3, init=list(factors), n_iter_max=0)[0]), abs(core), atol=1e-3)


def test_parafac2(ragged):
    model = parafac2(ragged, 2, random_state=0, nn_modes=[0, 2])
    for weights, (a, b, c), projections in model, parafac2(ragged, 2, init=model, n_iter_max=0):
        for matrix, scores, projection in zip(ragged, a, projections, strict=True):
            assert_allclose(projection.T @ projection, np.eye(2), atol=1e-12)
            assert_allclose(projection @ b * (weights * scores) @ c.T, matrix, atol=1e-4)


@pytest.mark.parametrize(
    "fit, name, value",
    [
        (parafac, "sparsity", 0.1),
        (parafac, "orthogonalise", True),
        (parafac, "callback", print),
        (parafac, "fixed_modes", [0]),
        (parafac, "mask", np.full(7, 0.5)),
        (tucker, "fixed_factors", [0]),
        (parafac2, "nn_modes", "all"),
        (parafac2, "nn_modes", [0]),
    ],
)
def test_what_cannot_be_honoured_raises(noisy, fit, name, value):
    with pytest.raises(NotImplementedError, match=name):
        fit(noisy, 2, **{name: value})
