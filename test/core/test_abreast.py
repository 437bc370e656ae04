"""Code that runs in lanes gives what CasADi gives, on any processor."""

import math

import casadi as ca
import numpy as np
import pytest

from backup_cbf_ros.codegen import cache
from backup_cbf_ros.codegen.abreast import Abreast, source_of
from backup_cbf_ros.codegen.library import Library, traced

ODD = [0.0, -0.0, 1.0, -1.0, 0.3, -2.5, math.inf, -math.inf, math.nan]


@pytest.fixture(params=["this processor", "no vector flags", "interpreted"])
def compile(request, monkeypatch):
    if request.param == "no vector flags":
        monkeypatch.setattr(cache, "vector_flags", tuple)
    return request.param != "interpreted"


def every_operation(a, b):
    unary = (ca.sqrt, ca.sin, ca.cos, ca.tan, ca.asin, ca.acos, ca.atan, ca.tanh, ca.exp, ca.log)
    unary += (
        ca.fabs,
        ca.sign,
        ca.floor,
        ca.logic_not,
        lambda x: -x,
        lambda x: x * x,
        lambda x: 1 / x,
    )
    binary = (ca.fmin, ca.fmax, ca.atan2, ca.power, ca.logic_and, ca.logic_or, ca.eq, ca.ne)
    binary += (
        ca.lt,
        ca.le,
        ca.plus,
        ca.minus,
        ca.times,
        ca.rdivide,
        lambda x, y: ca.if_else(x, y, 7),
    )
    others = ca.copysign(2, b), ca.fmin(a, ca.inf), a**2.5
    return ca.vertcat(*(f(a) for f in unary), *(f(a, b) for f in binary), *others)


@pytest.mark.parametrize("varying", [[0, 1], [0], [1]], ids=str)
def test_each_operation_on_odd_numbers(compile, varying):
    a, b = ca.SX.sym("a"), ca.SX.sym("b")
    function = traced("odd", [a, b], every_operation(a, b))
    assert source_of(Abreast(function, varying))
    library, numbers = Library([Abreast(function, varying)], compile), np.array(ODD)
    assert library.compiled == compile
    given = [numbers[:, None, None] if i == varying[0] else numbers[:, None] for i in range(2)]
    found = np.zeros((len(ODD), len(ODD), function.numel_out(0)))
    library.bind_abreast("odd", *given, into=[found]).run()
    for pair, row in zip(np.broadcast(*given), found.reshape(-1, found.shape[2]), strict=True):
        np.testing.assert_allclose(row, function(*pair).full().ravel(), rtol=1e-14)


@pytest.mark.parametrize("lanes", [1, 3, 4, 9])
@pytest.mark.parametrize("step", [ca.sin, ca.log1p], ids=["known", "unknown operation"])
@pytest.mark.parametrize("carried", [0, 1])
def test_a_recurrence_in_any_number_of_lanes(compile, lanes, step, carried):
    x, gain = ca.SX.sym("x", 2), ca.SX.sym("gain")
    function = traced("onward", [x, gain], ca.vertcat(step(x[1] * x[1]) / gain, x[0]))
    chain, gain = np.zeros((lanes + 1, 6, 2)), np.array([1.5])
    chain[:, 0] = np.random.default_rng(0).normal(size=(lanes + 1, 2))
    library = Library([Abreast(function, [0], [1], carried)], compile)
    library.bind_abreast("onward", chain[:lanes, :-1], gain, into=[chain[:lanes, 1:]]).run()
    for run in chain[:lanes]:
        assert run[1:] == pytest.approx(function.mapaccum(5)(run[0], gain).full().T, rel=1e-14)
    assert not chain[lanes, 1:].any()


def test_an_array_that_differs_where_it_was_declared_not_to_is_refused():
    x = ca.SX.sym("x")
    library = Library([Abreast(traced("twice", [x], 2 * x), steady=[0])], False)
    with pytest.raises(ValueError, match="not laid out"):
        library.bind_abreast("twice", np.ones((3, 1)), into=[np.zeros((3, 1))])


def test_a_library_is_never_loaded_on_a_processor_with_other_instructions(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    paths = []
    for flags in ((), ("-DSOME_VECTOR_SET",), ()):
        monkeypatch.setattr(cache, "vector_flags", lambda flags=flags: flags)
        cache.load_library("int answer = 42;", paths.append)
    assert paths[0] == paths[2] != paths[1]
