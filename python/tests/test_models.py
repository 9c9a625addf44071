import json
import pickle
import subprocess
import sys
import tracemalloc

import numpy as np
import pandas as pd
import pytest
import scipy.sparse
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import nlprec


def assert_same(model, other, **tolerance):
    for ours, theirs in zip(model.factors, other.factors, strict=True):
        assert_allclose(ours, theirs, **tolerance or {"rtol": 0})


def relative_error(data, model):
    return np.linalg.norm(data - model) / np.linalg.norm(data)


def test_cp(noisy, factors):
    model = nlprec.cp(noisy, 3, match=(None, factors), core_consistency=True)
    weights, found = model
    assert model.converged and model.report["factor_match"] > 0.95 and model.report["core_consistency"] > 90
    assert_allclose(np.einsum("r,ir,jr,kr->ijk", weights, *found), model.reconstruct())
    assert model.rel_error == pytest.approx(relative_error(noisy, model.reconstruct()))


@pytest.mark.parametrize(
    "fit, size, options, flags",
    [
        (nlprec.cp, 3, {}, "cp --rank 3"),
        (nlprec.cp, 2, {"nonneg": [0, -1], "ridge": 0.01}, "cp --rank 2 --nonneg-modes 0,2 --ridge 0.01"),
        (nlprec.cp, 2, {"starts": "auto", "seed": 2**63}, f"cp --rank 2 --starts auto --seed {2**63}"),
        (nlprec.cp, 2, {"method": "lbfgs", "init": "svd"}, "cp --rank 2 --method lbfgs --init svd"),
        (nlprec.cp, 2, {"sweep": "two-level", "tol": 1e-4}, "cp --rank 2 --sweep two-level --tol 1e-4"),
        (nlprec.cp, 3, {"loss": "huber=0.01", "grad_tol": 0.1}, "cp --rank 3 --loss huber=0.01 --grad-tol 0.1"),
        (nlprec.cp, 2, {"constraints": {-2: ["unimodal"]}}, "cp --rank 2 --constraint 1:unimodal"),
        (nlprec.tucker, [3, 2, 2], {"init": "random"}, "tucker --ranks 3,2,2 --init random"),
        (nlprec.tucker, None, {"rel_error": 0.1}, "tucker --rel-error 0.1"),
        (nlprec.tucker, np.int64(2), {"nonneg": True, "tol": 1e-6}, "tucker --ranks 2,2,2 --nonneg --tol 1e-6"),
        (nlprec.parafac2, 1, {"slice_mode": 2, "shift_mode": 0}, "parafac2 --rank 1 --slice-mode 2 --shift-mode 0"),
        (nlprec.parafac2, 2, {"nonneg": True, "ridge": 0.1}, "parafac2 --rank 2 --nonneg --ridge 0.1"),
    ],
)
def test_a_fit_is_that_of_the_command(noisy, tmp_path, fit, size, options, flags):
    np.save(tmp_path / "data.npy", noisy)
    command = [sys.executable, "-m", "nlprec", *flags.split(), "data.npy", "--json", "--out", "model.npz"]
    report = json.loads(subprocess.run(command, cwd=tmp_path, capture_output=True, check=True).stdout)
    model = fit(noisy, size, **options)
    assert model.report | {"seconds": 0} == report | {"seconds": 0}
    assert_same(model, nlprec.load(tmp_path / "model.npz"))


@pytest.mark.parametrize(
    "convert",
    [
        np.asfortranarray,
        np.ndarray.tolist,
        np.ma.asarray,
        lambda x: x.astype(np.float32),
        lambda x: x.astype(">i2"),
        lambda x: x.astype(np.longdouble),
        lambda x: x.astype(object),
        lambda x: np.repeat(x, 2, axis=2)[:, :, ::2],
    ],
)
@pytest.mark.parametrize("copies", [1, 60])
def test_the_type_and_layout_of_the_data_change_nothing(exact, convert, copies):
    data = np.tile(np.round(100 * exact), (copies, 1, 1))
    assert_same(nlprec.cp(convert(data), 2), nlprec.cp(data, 2))


def test_python_makes_no_copy_of_the_data():
    data = np.ma.masked_less(np.random.default_rng(0).random((100, 200, 100), np.float32).T, 1e-4)
    tracemalloc.start()
    nlprec.cp(data, 1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < data.nbytes / 4


def test_all_ways_to_say_missing_agree(exact, tmp_path):
    observed = np.random.default_rng(0).random(exact.shape) > 0.3
    spoilt = np.where(observed, exact, 99)
    model = nlprec.cp(np.where(observed, exact, np.nan), 3, completed=tmp_path / "completed.npy")
    assert_allclose(np.load(tmp_path / "completed.npy"), exact, atol=1e-5)
    assert_same(model, nlprec.cp(np.ma.masked_array(spoilt, ~observed), 3))
    assert_same(model, nlprec.cp(spoilt, 3, mask=observed))
    listed = scipy.sparse.coo_array((exact[observed], np.nonzero(observed)), shape=exact.shape)
    assert_allclose(nlprec.cp(listed, 3, absent="missing").reconstruct(), exact, atol=1e-5)
    assert_allclose(nlprec.cp(spoilt, 3, weights=observed, start=model).reconstruct(), exact, atol=1e-5)


@pytest.mark.parametrize("loss", ["least-squares", "poisson"])
def test_sparse_data_is_fitted_as_dense(exact, loss):
    counts = np.random.default_rng(0).poisson(4 * exact)
    sparse, dense = (nlprec.cp(data, 1, loss=loss) for data in (scipy.sparse.coo_array(counts), counts))
    assert_same(sparse, dense, rtol=1e-5)
    assert_same(nlprec.cp(scipy.sparse.csr_matrix(counts[0]), 1), nlprec.cp(counts[0], 1), atol=1e-7)


def test_weights_spread_over_the_modes_that_they_lack(labelled):
    by_emission = xr.DataArray(np.linspace(1, 3, 9), coords={"emission": labelled.emission})
    expected = nlprec.cp(labelled, 2, weights=by_emission.broadcast_like(labelled))
    assert expected.rel_error != nlprec.cp(labelled, 2).rel_error
    for weights in by_emission[::-1], by_emission.to_series(), by_emission.values[:, None]:
        assert_same(nlprec.cp(labelled, 2, weights=weights), expected)


def test_huber_names_an_outlier(labelled):
    labelled[4, 2, 0] += 5
    assert nlprec.cp(labelled, 3, loss="huber").report["outliers"][0]["labels"] == ["s4", "305", "2020-01-01"]


def test_results_have_the_labels_of_the_data(labelled):
    model = nlprec.cp(labelled, 3, nonneg="sample", constraints={"day": "smooth=0.1"}, influence=True)
    assert model.modes == labelled.dims
    for dim in labelled.dims:
        pd.testing.assert_index_equal(model.factors[dim].index, labelled.indexes[dim])
    assert model.factors["sample"].min(axis=None) >= 0
    assert_same(model, nlprec.cp(labelled, 3, nonneg=[0], constraints={2: "smooth=0.1"}))
    assert model.reconstruct().coords.equals(labelled.coords)
    squares = ((labelled - model.reconstruct()) ** 2).sum(["emission", "day"])
    assert_allclose(model.influence["sample"]["residual_share"], squares / squares.sum())


def test_the_order_of_labels_changes_nothing(labelled):
    model, shuffled = nlprec.cp(labelled, 3), nlprec.cp(labelled[::-1, [3, 1, 0, 2, 8, 7, 6, 4, 5]], 3)
    for ours, theirs in zip(model.factors, shuffled.factors):
        assert_allclose(ours, theirs.loc[ours.index], atol=1e-6)


@pytest.mark.parametrize("options", [{}, {"nonneg": True}, {"ridge": 0.01}, {"loss": "huber"}, {"loss": "poisson"}])
def test_the_scores_of_the_fitted_samples_are_their_factor(labelled, options):
    data = abs(labelled)
    model = nlprec.cp(data, 3, **options)
    reordered = data[::-1, ::-1].transpose("day", "sample", "emission")
    pd.testing.assert_frame_equal(model.transform(reordered), model.factors[0][::-1], atol=1e-5)
    assert_allclose(model.transform(data[3]), model.factors[0][3:4], atol=1e-5)
    unlabelled = model.transform(data.values[:, :2], mode="emission")
    assert type(unlabelled) is np.ndarray
    assert_allclose(unlabelled, model.factors[1].iloc[:2], atol=1e-5)


@pytest.mark.parametrize("constraints", [{"sample": "simplex"}, {"sample": "l1=0.01"}, {"emission": "smooth=0.1"}])
def test_scores_are_found_under_the_constraints_of_the_model(labelled, factors, constraints):
    mixtures = labelled / factors[0].sum(axis=1)[:, None, None]
    model = nlprec.cp(mixtures, 3, nonneg=True, constraints=constraints, starts=4)
    pd.testing.assert_frame_equal(model.transform(mixtures[::-1]), model.factors[0][::-1], atol=1e-5)


def test_new_samples_need_not_have_the_shape_of_the_fitted_ones(labelled):
    model = nlprec.cp(labelled, 1, constraints={"sample": "increasing"})
    scores = model.transform(model.reconstruct().values[::-1])
    assert_allclose(scores, model.factors[0][::-1], atol=1e-5)


def test_a_long_table_is_refused_with_its_remedy(labelled):
    with pytest.raises(ValueError, match="to_xarray"):
        nlprec.cp(labelled.to_series(), 3)


def test_scoring_goes_by_label(labelled):
    model = nlprec.cp(labelled, 3)
    with pytest.warns(nlprec.DataWarning, match="lacks"):
        assert_allclose(model.transform(labelled[:, 1:]), model.factors[0], atol=0.05)
    shifted = labelled.assign_coords(emission=labelled.emission + 1)
    with pytest.raises(ValueError, match='"301".*ignore_labels=True'):
        model.transform(shifted)
    assert_allclose(model.transform(shifted, ignore_labels=True), model.factors[0], atol=1e-5)
    fixed = nlprec.cp(labelled.T, start=model, fix=["emission", "day"])
    pd.testing.assert_frame_equal(fixed.factors["day"], model.factors["day"])


@pytest.mark.parametrize("suffix", [".npz", ".mat"])
@pytest.mark.parametrize("fit", [nlprec.cp, nlprec.tucker, nlprec.parafac2])
def test_a_saved_model_comes_back(labelled, tmp_path, monkeypatch, fit, suffix):
    model = fit(labelled, 1)
    monkeypatch.chdir(tmp_path)  # after the child has started
    model.save("model" + suffix)
    for copy in nlprec.load("model" + suffix), pickle.loads(pickle.dumps(model)):
        assert type(copy) is type(model) and copy.modes == model.modes
        for ours, theirs in zip(model.factors, copy.factors):
            pd.testing.assert_frame_equal(ours, theirs, check_index_type=False, check_freq=False)
        assert_array_equal(copy.reconstruct(), model.reconstruct())
    assert fit(labelled, start="model" + suffix).report["iterations"] <= 1


def test_files(labelled, tmp_path):
    labelled.to_series().rename("y").to_csv(tmp_path / "data.csv")
    model = nlprec.cp(tmp_path / "data.csv", 3, read={"value": "y"})
    assert model.modes == labelled.dims and model.rel_error == pytest.approx(nlprec.cp(labelled, 3).rel_error)
    assert_allclose(model.transform(labelled), model.factors[0], atol=1e-5)
    model.save(tmp_path / "model.csv")
    assert_allclose(pd.read_csv(tmp_path / "model.factor1.csv", index_col=0), model.factors[1])
    model.plot(tmp_path / "model.svg")
    assert "emission" in (tmp_path / "model.svg").read_text()
    for missing in (lambda: nlprec.load(tmp_path / "none.npz")), (lambda: model.save(tmp_path / "none" / "m.npz")):
        with pytest.raises(FileNotFoundError):
            missing()


def test_tucker(labelled):
    model = nlprec.tucker(labelled, {"day": 2, "sample": 3, "emission": 2})
    core, factors = model
    assert core.shape == (3, 2, 2)
    assert_allclose(np.einsum("abc,ia,jb,kc->ijk", core, *factors), model.reconstruct())
    assert model.rel_error == pytest.approx(relative_error(labelled, model.reconstruct()))


def test_parafac2(ragged):
    model = nlprec.parafac2(ragged, 2, starts=4)
    weights, (a, _, c) = model
    for k, (matrix, fitted) in enumerate(zip(ragged, model.reconstruct(), strict=True)):
        assert_allclose(fitted, matrix, atol=1e-6)
        assert_allclose(model.slices[k] * (weights * a[k]) @ c.T, fitted, atol=1e-12)
    assert_allclose(model.transform(ragged[2:4]), a[2:4], atol=1e-5)
    holed = [matrix.copy() for matrix in ragged]
    holed[0][1, 2] = np.nan
    assert nlprec.parafac2(holed, 2, starts=4).reconstruct()[0][1, 2] == pytest.approx(ragged[0][1, 2], abs=1e-5)


def test_parafac2_takes_columns_by_label(ragged):
    frames = {f"run{k}": pd.DataFrame(m, 0.5 * np.arange(len(m)), list("abcdef")) for k, m in enumerate(ragged)}
    model = nlprec.parafac2(frames, 2, starts=4)
    assert list(model.factors[0].index) == list(frames)
    pd.testing.assert_frame_equal(model.reconstruct()[5], frames["run5"], atol=1e-6)
    frames["run5"] = frames["run5"].iloc[:, ::-1]
    assert_same(nlprec.parafac2(frames, 2, starts=4), model)
    assert_allclose(model.transform({"new": frames["run5"]}).loc["new"], model.factors[0].loc["run5"], atol=1e-5)


def test_parafac2_cuts_along_named_modes(labelled):
    options = {"ridge": 0.01, "slice_mode": "sample", "shift_mode": "emission"}
    model = nlprec.parafac2(labelled.transpose("day", "sample", "emission"), 2, **options)
    assert model.modes == labelled.dims
    assert_same(model, nlprec.parafac2(labelled, 2, ridge=0.01))
    pd.testing.assert_frame_equal(model.transform(labelled.T), model.factors["sample"], atol=1e-4)
    assert_allclose(model.transform(labelled[0].T), model.factors["sample"][:1], atol=1e-4)
    again = nlprec.parafac2(labelled.T, 2, match=model, match_modes=["day"], **options)
    assert again.report["factor_match"] == pytest.approx(1)


def test_select_rank(noisy, ragged, tmp_path):
    survey = nlprec.select_rank(noisy, [4, 2, 3], starts=2, plot=tmp_path / "ranks.png")
    assert survey.suggested == 3 and list(pd.DataFrame(survey.ranks)["rank"]) == [2, 3, 4]
    assert (tmp_path / "ranks.png").read_bytes().startswith(b"\x89PNG")
    assert nlprec.select_rank(ragged, [1, 2], model="parafac2", starts=2).suggested == 2
    with pytest.warns(nlprec.ConvergenceWarning, match="max_total_time"):
        assert nlprec.select_rank(noisy, max_total_time=0).ranks == []


def test_warnings_have_our_classes_and_the_callers_line(noisy):
    with pytest.warns(nlprec.ConvergenceWarning, match="raise max_iter") as caught:
        assert not nlprec.cp(noisy, 3, max_iter=2).converged
    assert caught[0].filename == __file__
    with pytest.warns(nlprec.ModelWarning, match="nonneg=True") as caught:
        nlprec.cp(noisy[0], 2)
    assert pickle.loads(pickle.dumps(caught[0].message)).kind == "not_unique"


def test_progress_and_trace(noisy, capsys):
    assert nlprec.cp(noisy, 3).trace is None and capsys.readouterr().err == ""
    model = nlprec.cp(noisy, 3, progress=True, trace=True)
    assert "converged" in capsys.readouterr().err
    assert_array_equal(model.trace["iteration"], range(model.report["iterations"] + 1))
    assert model.trace["f"][-1] == pytest.approx(model.report["f"])


@pytest.mark.parametrize(
    "arguments, words",
    [
        ({"rank": 0}, "rank must be at least 1"),
        ({"rank": 2.5}, "rank must be an integer"),
        ({"rank": None}, "with rank"),
        ({"rank": 10**9}, "rank"),
        ({"data": None}, "data must be an array"),
        ({"data": np.ones(3)}, "modes"),
        ({"data": np.ones((2, 0, 2))}, "mode"),
        ({"data": np.ones((2, 2), complex)}, "real numbers, not complex128"),
        ({"data": [[1, 2], [3]]}, "data must be an array"),
        ({"data": np.full((2, 2), np.inf)}, "(?i)inf"),
        ({"data": np.full((2, 2), np.nan)}, "missing"),
        ({"loss": "l1"}, "loss takes"),
        ({"loss": "poisson", "ridge": 1}, 'ridge cannot go with loss="poisson"'),
        ({"nonneg": ["colour"]}, "the modes are .'sample'"),
        ({"nonneg": 1}, "nonneg must be True or False"),
        ({"nonneg": [3]}, "a mode in nonneg must be at most 2"),
        ({"constraints": {0: "round"}}, "constraints maps a mode to one of nonneg"),
        ({"constraints": "unimodal"}, "constraints must be a dict"),
        ({"fix": [1]}, "fix needs start"),
        ({"start": (None, [np.ones((2, 2))] * 3)}, "start"),
        ({"start": 3}, "start must be a model"),
        ({"mask": np.ones((3, 3))}, "mask"),
        ({"weights": -np.ones(7)}, "weight"),
        ({"starts": "many"}, 'a number or "auto"'),
        ({"max_time": -1}, "max_time"),
        ({"read": {"var": "X"}}, "no path"),
        ({"checkpoint": "model.txt"}, "checkpoint .* must end in"),
    ],
)
def test_bad_input(labelled, arguments, words):
    with pytest.raises(ValueError, match=words) as caught:
        nlprec.cp(**{"data": labelled, "rank": 2} | arguments)
    assert "--" not in str(caught.value) and "cp:" not in str(caught.value)


def test_only_numpy_is_needed(labelled, tmp_path):
    nlprec.cp(labelled, 2).save(tmp_path / "model.npz")
    source = """
import sys
sys.modules.update(dict.fromkeys(["pandas", "xarray", "scipy", "tensorly"]))
import nlprec
full = nlprec.load("model.npz").reconstruct()
weights, factors = nlprec.tensorly.parafac(full, 2)
print(type(full).__name__, factors[1].shape, nlprec.fixed_point(lambda x: x / 2, 1).success)
"""
    run = subprocess.run([sys.executable, "-c", source], cwd=tmp_path, capture_output=True, text=True)
    assert run.stdout == "ndarray (9, 2) True\n", run.stderr


def test_real_data(real_data):
    assert nlprec.cp(np.load(real_data / "claus.npy"), 3).rel_error == pytest.approx(0.02504852, rel=1e-6)
    assert nlprec.cp(real_data / "claus.mat", 3, nonneg=True).rel_error == pytest.approx(0.0251411, rel=1e-5)
    assert nlprec.cp(np.load(real_data / "il2.npy"), 2).rel_error == pytest.approx(0.3182452, rel=1e-6)
