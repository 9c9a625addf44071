import os
from pathlib import Path

import numpy as np
import pytest
import xarray as xr


@pytest.fixture
def factors():
    rng = np.random.default_rng(1)
    return [rng.random((size, 3)) for size in (12, 9, 7)]


@pytest.fixture
def exact(factors):
    return np.einsum("ir,jr,kr->ijk", *factors)


@pytest.fixture
def noisy(exact):
    return exact + 0.01 * np.random.default_rng(2).standard_normal(exact.shape)


@pytest.fixture
def labelled(noisy):
    coords = {
        "sample": [f"s{i}" for i in range(12)],
        "emission": 300 + 2.5 * np.arange(9),
        "day": np.datetime64("2020-01-01", "ns") + np.arange(7) * np.timedelta64(1, "D"),
    }
    return xr.DataArray(noisy, coords=coords, dims=list(coords))


@pytest.fixture
def ragged():
    """Slices that a PARAFAC2 model of rank 2 fits exactly."""
    rng = np.random.default_rng(3)
    a, h, c = rng.random((8, 2)) + 0.1, np.array([[1, 0.3], [0, 1]]), rng.random((6, 2))
    return [np.linalg.qr(rng.standard_normal((7 + k, 2)))[0] @ h * a[k] @ c.T for k in range(8)]


@pytest.fixture
def real_data():
    if not os.environ.get("NLPREC_DATA"):
        pytest.skip("NLPREC_DATA is not set")
    return Path(os.environ["NLPREC_DATA"])
