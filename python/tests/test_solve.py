import collections
import pickle

import numpy as np
import pandas as pd
import pytest
import scipy.optimize
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import nlprec

N = 12
LAPLACIAN = 2 * np.eye(N) - np.eye(N, k=1) - np.eye(N, k=-1)
LOAD = np.linspace(0.1, 0.2, N)
SOLUTION = np.linalg.solve(LAPLACIAN, LOAD)
START = np.zeros(N)


def gradient(x, load=LOAD):
    return LAPLACIAN @ x - load


def energy(x, load=LOAD):
    return x @ LAPLACIAN @ x / 2 - load @ x


def jacobi(x, load=LOAD):
    return x - 0.45 * gradient(x, load)


@pytest.mark.parametrize("method", ["auto", "anderson", "shifted", "squarem", "nesterov", "newton", "anderson-w10"])
def test_each_method_beats_plain_iteration(method):
    seen = []
    result = nlprec.fixed_point(lambda x: seen.append(x) or jacobi(x), START, method=method)
    assert result.success and result.status == "converged"
    assert_allclose(result.x, SOLUTION, rtol=1e-6)
    assert len(seen) == result.nfev < nlprec.fixed_point(jacobi, START, method="plain").nfev


@pytest.mark.parametrize("method", ["auto", "lbfgs", "ncg", "ngmres"])
@pytest.mark.parametrize("preconditioner", [None, jacobi])
def test_minimize(method, preconditioner):
    options = {"method": method, "preconditioner": preconditioner, "gtol": 1e-9}
    apart = nlprec.minimize(energy, START, (2 * LOAD,), jac=gradient, **options)
    joined = nlprec.minimize(lambda x, b: (energy(x, b), gradient(x, b)), START, (2 * LOAD,), jac=True, **options)
    assert apart.success and apart.grad_norm <= 1e-9
    assert apart.fun == pytest.approx(energy(2 * SOLUTION, 2 * LOAD))
    assert_array_equal(apart.x, joined.x)


def test_an_objective_never_rises():
    values = []
    result = nlprec.fixed_point(jacobi, START, objective=energy, callback=lambda x: values.append(energy(x)))
    assert len(values) == result.nit and np.diff(values).max() < 1e-12
    assert_array_equal(nlprec.minimize(energy, START, preconditioner=jacobi).x, result.x)


@pytest.mark.parametrize("factor", [1, -1, 1e6])
def test_a_root_does_not_depend_on_the_sign_or_scale_of_its_equations(factor):
    result = nlprec.root(lambda x: factor * (gradient(x) + x**3), START, xtol=1e-9 * abs(factor))
    assert result.success
    assert np.linalg.norm(gradient(result.x) + result.x**3) <= 1e-9


Halves = collections.namedtuple("Halves", "low high")
LETTERS = list("abcdefghijkl")
FORMS = {
    "matrix": (lambda x: x.reshape(3, 4), np.ravel),
    "Fortran": (lambda x: np.asfortranarray(x.reshape(3, 4)), np.ravel),
    "complex": (lambda x: x[::2] + 1j * x[1::2], lambda z: z.view(float)),
    "tuple": (lambda x: (x[0], x[1:]), np.hstack),
    "named tuple": (lambda x: Halves(x[:5], x[5:]), lambda h: np.hstack([h.low, h.high])),
    "list": (lambda x: [x[:5], x[5:]], np.hstack),
    "dict": (lambda x: {"b": (x[2:4], x[4:]), "a": x[:2]}, lambda d: np.hstack([d["a"], *d["b"]])),
    "Series": (lambda x: pd.Series(x, LETTERS), lambda s: s[LETTERS].to_numpy()),
    "DataFrame": (lambda x: pd.DataFrame(x.reshape(6, 2), columns=["u", "v"]), lambda f: f[["u", "v"]].values.ravel()),
    "DataArray": (lambda x: xr.DataArray(x.reshape(3, 4), dims=["i", "j"]), lambda a: a.values.ravel()),
}


@pytest.mark.parametrize("form", FORMS)
def test_the_form_of_x0_changes_nothing(form):
    pack, unpack = FORMS[form]
    result = nlprec.fixed_point(lambda x: pack(jacobi(unpack(x))), pack(START))
    assert type(result.x) is type(pack(START))
    assert_array_equal(unpack(result.x), nlprec.fixed_point(jacobi, START).x)


@pytest.mark.parametrize("x0", [[0] * N, START.astype(np.float32), START.astype(int), START.astype(">f8")])
def test_the_type_of_x0_changes_nothing(x0):
    assert_array_equal(nlprec.fixed_point(jacobi, x0).x, nlprec.fixed_point(jacobi, START).x)


def test_a_labelled_result_is_taken_by_its_labels():
    expected = nlprec.fixed_point(jacobi, START).x
    series = pd.Series(START, LETTERS)
    assert_array_equal(nlprec.fixed_point(lambda s: pd.Series(jacobi(s.values), LETTERS)[::-1], series).x, expected)
    array = xr.DataArray(START.reshape(3, 4), coords={"i": [1, 2, 3]}, dims=["i", "j"])
    result = nlprec.fixed_point(lambda a: a.copy(data=jacobi(a.values.ravel()).reshape(3, 4))[::-1].T, array)
    assert_array_equal(result.x.values.ravel(), expected)


def test_a_number():
    result = nlprec.fixed_point(np.cos, 1)
    assert isinstance(result.x, float) and result.x == pytest.approx(0.7390851332)
    assert nlprec.root(lambda z: z * z + 1, 0.5 + 0.5j).x == pytest.approx(1j)


def test_a_long_vector():
    target = np.linspace(0, 1, 300_000)
    assert_allclose(nlprec.fixed_point(lambda x: (x + target) / 2, np.zeros_like(target)).x, target, atol=1e-8)


def test_functions_may_change_their_argument():
    def in_place(x):
        x -= 0.45 * gradient(x)
        return x

    def spoiling(x):
        value = energy(x)
        x[:] = np.nan
        return value

    x0 = START.copy()
    assert_array_equal(nlprec.fixed_point(in_place, x0).x, nlprec.fixed_point(jacobi, START).x)
    assert_allclose(nlprec.minimize(spoiling, x0, jac=gradient).x, SOLUTION, rtol=1e-6)
    assert not x0.any()


@pytest.mark.parametrize("bounds", [(None, 2), (0, np.full(N, 2)), scipy.optimize.Bounds(-np.inf, 2)])
def test_bounds(bounds):
    seen = []
    result = nlprec.fixed_point(lambda x: seen.append(x.max()) or jacobi(x), START + 5, bounds=bounds)
    assert result.success and max(seen) == 2
    assert_allclose(result.x, np.minimum(jacobi(result.x), 2), atol=1e-7)
    assert_allclose(nlprec.minimize(energy, START, jac=gradient, bounds=bounds).x, result.x, rtol=1e-6)


def test_bounds_in_the_form_of_x0():
    x0 = {"a": 0, "b": np.zeros(2)}
    result = nlprec.fixed_point(lambda x: {k: v / 2 + 1 for k, v in x.items()}, x0, bounds=(0, {"b": 1, "a": None}))
    assert_allclose(np.hstack([result.x["a"], result.x["b"]]), [2, 1, 1])


def test_scale_undoes_units():
    units = 2.0 ** np.arange(-30, 30, 5)
    result = nlprec.fixed_point(lambda x: units * jacobi(x / units), START, scale=units)
    assert_array_equal(result.x / units, nlprec.fixed_point(jacobi, START).x)


def test_a_history_shortens_the_next_run_and_can_be_saved():
    history = nlprec.History()
    first = nlprec.fixed_point(jacobi, START, history=history)
    copies = [history, nlprec.History(bytes(history)), pickle.loads(pickle.dumps(history))]
    runs = [nlprec.fixed_point(jacobi, first.x, (LOAD**2,), history=copy) for copy in copies]
    assert runs[0].nfev == runs[1].nfev == runs[2].nfev < nlprec.fixed_point(jacobi, first.x, (LOAD**2,)).nfev / 2
    with pytest.raises(ValueError, match="(?i)history"):
        nlprec.fixed_point(jacobi, START, history=nlprec.History(bytes(history)[:-3]))


@pytest.mark.parametrize("error", [ZeroDivisionError("mine"), StopIteration(), BrokenPipeError(), SystemExit(4)])
def test_an_exception_comes_back_as_itself(error):
    def q(x):
        if x.any():
            raise error
        return jacobi(x)

    with pytest.raises(type(error)) as caught:
        nlprec.fixed_point(q, START, domain_errors=ValueError)
    assert caught.value is error
    assert nlprec.fixed_point(jacobi, START).success


def test_a_declared_exception_means_outside_the_domain():
    calls = []

    def q(x):
        calls.append(x)
        if len(calls) == 4 or x[0] < -1:
            raise np.linalg.LinAlgError("not positive definite")
        return jacobi(x)

    assert_allclose(nlprec.fixed_point(q, START, domain_errors=(np.linalg.LinAlgError,)).x, SOLUTION, rtol=1e-6)
    with pytest.raises(ValueError, match="start") as caught:
        nlprec.fixed_point(q, START - 2, domain_errors=np.linalg.LinAlgError)
    assert isinstance(caught.value.__context__, np.linalg.LinAlgError)


def test_limits_and_stops():
    result = nlprec.fixed_point(jacobi, START, maxiter=3)
    assert (result.success, result.nit, result.status) == (False, 3, "iteration limit")
    assert "maxiter" in result.message and "Settings" not in result.message
    assert nlprec.fixed_point(jacobi, START, maxfev=4).nfev == 4
    assert nlprec.minimize(energy, START, jac=gradient, maxfev=4).nfev == 4
    assert nlprec.fixed_point(jacobi, START, max_time=0).status == "time limit"
    stopped = nlprec.fixed_point(jacobi, START, callback=lambda x: next(iter(())))
    assert (stopped.status, stopped.nit) == ("stopped", 1)


@pytest.mark.parametrize(
    "arguments, words",
    [
        ({"x0": []}, "x0 is empty"),
        ({"x0": {"a": "one"}}, r"x0\['a'\] must hold numbers"),
        ({"x0": START + np.nan}, "NaN"),
        ({"q": None}, "q must be a function"),
        ({"q": lambda x: None}, "result of q must hold numbers"),
        ({"q": lambda x: x[1:]}, r"result of q has the shape \(11,\)"),
        ({"q": lambda x: x.T, "x0": np.ones((2, 3))}, "shape"),
        ({"q": lambda x: x + 1j}, "complex"),
        ({"q": lambda x: {"b": 1}, "x0": {"a": 1}}, "keys"),
        ({"objective": lambda x: x}, "objective must be one real number"),
        ({"method": "magic"}, "magic"),
        ({"method": "lbfgs"}, "gradient"),
        ({"xtol": np.nan}, "xtol"),
        ({"maxiter": 2.5}, "maxiter must be an integer"),
        ({"scale": 0}, "of scale is 0"),
        ({"bounds": (1, 0)}, "bound"),
        ({"bounds": ([1, 2], None)}, "lower bound has the shape"),
        ({"bounds": [(0, 1), (0, 1)], "x0": [0.5, 0.5]}, r"not a \(min, max\)"),
        ({"history": b""}, "History"),
        ({"domain_errors": "ValueError"}, "domain_errors"),
    ],
)
def test_bad_input(arguments, words):
    with pytest.raises(ValueError, match=words) as caught:
        nlprec.fixed_point(**{"q": jacobi, "x0": START} | arguments)
    assert "optim" not in str(caught.value)


@pytest.mark.parametrize("options", [{}, {"method": "squarem"}, {"bounds": (1, 2)}, {"scale": 3}])
def test_a_mixer_goes_the_way_of_fixed_point(options):
    x = START + 0.1
    expected = nlprec.fixed_point(jacobi, x, **options)
    with nlprec.Mixer(x, **options) as mixer:
        while not mixer.done:
            x = mixer.next(jacobi(x))
    assert mixer.result.success and mixer.result.nfev == expected.nfev
    assert_array_equal(x, expected.x)


@pytest.mark.parametrize("sweeps", [0, 5])
def test_a_mixer_that_is_left_has_its_best_point(sweeps):
    x, history = START, nlprec.History()
    with nlprec.Mixer(x, history=history) as mixer:
        for _ in range(sweeps):
            x = mixer.next(jacobi(x))
        with pytest.raises(RuntimeError, match="no result"):
            mixer.result
    assert (mixer.done, mixer.result.status, mixer.result.nfev) == (True, "stopped", sweeps)
    assert energy(mixer.result.x) < 0 if sweeps else not mixer.result.x.any()
    assert nlprec.fixed_point(jacobi, mixer.result.x, history=history).success
