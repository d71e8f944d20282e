"""The package's own way to run a graph, against PyTensor's."""

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special

from quakebayes.distributions.evaluation import evaluate, interpreted, safeguarded, simplified
from quakebayes.distributions.program import Program
from quakebayes.inference.specification.batches import Batched

PLACES = np.array([3, 0, 0, 2])
EXPRESSIONS = {
    "elements": lambda x: pt.softplus(x) + pt.log1mexp(-(x**2)) * pt.clip(x, -1, 0.5) + x**3,
    "integers": lambda x: pt.log(pt.gt(x, 0) + np.int8(2)) * x + pt.gt(x, 0).sum() // 2,
    "filled": lambda x: pt.ones_like(x) * x.shape[0] + pt.full((3, 4), x[1]).sum(axis=0),
    "read": lambda x: x[PLACES] * x[::-1] + x[: x.shape[0] - 1].max() + x[x.argmax()],
    "written": lambda x: pt.zeros(4)[PLACES].inc(x) + x[1:3].set(x[0]) + x[PLACES].inc(2.0),
    "joined": lambda x: pt.concatenate([x[:1], np.ones(2), x[2:]]),
    "wrapped": lambda x: pt.logaddexp(x, 1.0) + pt.logsumexp(x) + pt.special.softmax(x),
    "products": lambda x: np.arange(8.0).reshape(2, 4) @ x + pt.sort(x).cumsum()[:2],
    "loop": lambda x: pytensor.scan(
        lambda new, old, rate: old * rate + new,
        sequences=[x],
        outputs_info=[x[0]],
        non_sequences=[x[1]],
        return_updates=False,
    ),
    "gradient": lambda x: pt.grad(pt.switch(x > 0, pt.sqrt(x), 0.0).sum(), x),
    "invalid": lambda x: pm.logp(pm.Normal.dist(0, x[0]), x),
}


@pytest.mark.parametrize("name", EXPRESSIONS)
def test_one_point_and_many_agree_with_pytensor(name):
    x, rows = pt.dvector(), np.random.default_rng(1).normal(size=(7, 4))
    y = EXPRESSIONS[name](x)
    expected = list(map(simplified([x], y), rows))
    program, batched = Program(*safeguarded([x], [y])), Batched([x], [y])
    np.testing.assert_allclose([program(row)[0] for row in rows], expected, rtol=1e-12)
    np.testing.assert_allclose(batched(rows)[0], expected, rtol=1e-12)
    assert batched.quick


def test_expressions_that_would_overflow_or_cancel_are_safeguarded():
    x = pt.dscalar()
    outputs = [
        pt.log(pt.exp(-x)),
        pt.log(pt.exp(x) + pt.exp(x - 1)),
        pt.log(pt.exp(pt.stack([x, x])).sum()),
        pt.exp(x**-8) - 1,
        1 - pt.erf(x / 100),
    ]
    expected = [-1000, np.logaddexp(1000, 999), 1000 + np.log(2), 1e-24, special.erfc(10)]
    np.testing.assert_allclose(interpreted([x], outputs)(1000.0), expected, rtol=1e-12)


def test_a_graph_that_only_pytensor_can_run_is_left_to_it():
    x = pt.dvector()
    doubled = pytensor.scan(lambda each: 2 * each, sequences=[x], return_updates=False)
    batched = Batched([x], [doubled])
    assert not batched.quick
    np.testing.assert_array_equal(batched(np.eye(3))[0], 2 * np.eye(3))


def test_a_result_can_be_changed_without_harm():
    x, data = pt.dvector(), pytensor.shared(np.ones(2))
    function, given = interpreted([x], [x[:], data, data + 1]), np.zeros(2)
    for array in function(given):
        array += 5
    np.testing.assert_array_equal(function(given), [[0, 0], [1, 1], [2, 2]])


@given(st.floats(-5, 2), st.floats(-8, 2))
def test_the_upper_gamma_function_is_scipys(log_shape, log_x):
    shape, x = np.float64(10.0**log_shape), np.float64(10.0**log_x)
    assert evaluate(pt.gammaincc(shape, x)) == pytest.approx(special.gammaincc(shape, x), 1e-10, 0)
