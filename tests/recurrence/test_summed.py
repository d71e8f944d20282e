import numpy as np
import pytest

import quakebayes as qb
from quakebayes.distributions.evaluation import interpreted
from quakebayes.inference.model import prepare

SHOCKS = [3000.0, 5000.0]


@pytest.mark.parametrize(
    ("model", "sequences"),
    [
        (qb.Renewal(), 1),
        (qb.Renewal(loading=qb.OmoriLoading(SHOCKS), groups=[[1, 2], [3, 4]]), 4),
        (qb.Renewal(loading=qb.StepLoading(SHOCKS[0]), priors={"aperiodicity": 0.01}), 4),
        (qb.Renewal(loading=qb.ExponentialLoading(SHOCKS[0])), 1),
    ],
)
def test_the_summed_density_is_that_of_the_definition(model, sequences):
    truth = {"mean_interval": 2, "aperiodicity": 0.8}
    catalog = qb.Renewal().simulate(duration="20y", parameters=truth, n_sequences=sequences, seed=1)
    model, whole = prepare(model, catalog)
    rng = np.random.default_rng(0)
    for data in (whole, model._without(whole, np.array([0, 3]))):
        densities = []
        for form in (model.define, model._define_for_sampler):
            graph = model._graph(form, data)
            point, [density], owners = graph.of_point([graph.model.logp()])
            densities.append(interpreted([point], density))
        for point in rng.normal(size=(5, len(owners))):
            assert densities[1](point) == pytest.approx(densities[0](point), rel=1e-10)


def test_a_hindcast_of_one_model_has_its_title():
    catalog = qb.datasets.miyagi_oki("2011-01-01")
    assert set(qb.hindcast(qb.Renewal(), catalog, ["1950-01-01"], "30y", 1).table.index) == {"BPT"}
