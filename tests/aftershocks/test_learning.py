import math

import numpy as np
import pytest
from scipy import stats
from typer.testing import CliRunner

import quakebayes as qb
from quakebayes.aftershocks.regimes import learning, sums
from quakebayes.aftershocks.regimes.hierarchy import HierarchicalETAS, Many
from quakebayes.aftershocks.regimes.learning import _at_network
from quakebayes.aftershocks.regimes.published import as_regime
from quakebayes.cli.commands import app
from quakebayes.distributions.evaluation import evaluate
from quakebayes.distributions.special import as_float

FIRST = [(0, 6.4), (0.2, 4.7), (1, 7.2), (1.02, 5.9), (1.3, 4.6), (2.5, 6.9), (2.6, 4.8)]
SECOND = [(0, 6.8), (0.4, 4.9), (2, 4.6)]


@pytest.fixture(scope="module")
def members(events):
    return [
        qb.ETAS(regime="global").observe(events(rows, 5)) for rows in (FIRST, [(0, 6.0)], SECOND)
    ]


def test_joined_sequences_have_the_sum_of_their_likelihoods(members):
    nodes, n_own = sums.nodes_for(5), [len(each.own) for each in members]
    usual = {"mu": 0.1, "K": 0.003, "c": 0.01, "p": 1.0, "b": 1.0}
    rng = np.random.default_rng(1)
    values = {name: value * rng.uniform(0.7, 1.3, 3) for name, value in usual.items()}
    factors = rng.uniform(0.3, 3, sum(n_own))

    def total(arrays, values, factors):
        given = {
            name: as_float(x) if x.dtype.kind == "f" else x for name, x in arrays._asdict().items()
        }
        values = {name: as_float(value) for name, value in values.items()}
        rates, expected = sums.log_rates_and_expected(
            given, as_float(nodes), values, as_float(factors)
        )
        return float(evaluate(rates.sum() - expected.sum()))

    apart = [
        total(
            sums.sums_of(each, math.log(10), nodes, len(own)),
            {k: v[n] for k, v in values.items()},
            own,
        )
        for n, (each, own) in enumerate(
            zip(members, np.split(factors, np.cumsum(n_own)[:-1]), strict=True)
        )
    ]
    parts = [sums.sums_of(each, math.log(10), nodes, 3) for each in members]
    assert total(sums.joined(parts, n_own), values, factors) == pytest.approx(sum(apart))


def test_the_law_of_k_integrates_to_one_wherever_it_is_cut(members):
    model = HierarchicalETAS(regime=_at_network(as_regime("global"), 4.6, None, None))
    graph = model._graph(model.define, Many.of(members[:1]))
    law = graph.of_values(graph.model.replace_rvs_by_values(graph.model.potentials))
    offsets = np.linspace(-12, 25, 2000)
    for centre in (-7, -5, -3.5):
        points = np.tile(graph.unconstrained_start({"K_centre": centre}), (len(offsets), 1))
        points[:, graph.of_point([])[2].index("K_offset")] = offsets
        density = np.exp(law(*graph.pieces(points))[0]) * stats.norm.pdf(0)
        assert np.trapezoid(density, offsets) == pytest.approx(1, abs=1e-4)


@pytest.mark.parametrize(
    ("sequences", "options", "message"),
    [
        ([FIRST, SECOND], {}, "at least 3 sequences"),
        ([SECOND] * 3, {}, "6 aftershocks above the threshold"),
        ([FIRST, SECOND, [(0, 4.0)]], {}, "Sequence 3: .*no mainshock"),
        ([FIRST] * 3, {"max_magnitude": 5}, "below max_magnitude"),
        ([FIRST] * 3, {"min_mainshock": 8}, "No event reaches"),
    ],
)
def test_sequences_that_cannot_teach_are_refused(events, sequences, options, message):
    with pytest.raises(qb.QuakeBayesError, match=message):
        qb.learn_regime([events(rows, 5) for rows in sequences], 4.6, **options)


def test_a_mainshock_outside_the_network_is_left_out_with_a_warning(events):
    inside = [(0, 5.5, 42, 13), (1, 3.0, 42, 13), (400, 5.5, 42, 13), (401, 3.0, 42, 13)]
    outside = [(500 + n, 5.8 if n == 0 else 4.9, 43, 18) for n in range(5)]
    with (
        pytest.warns(qb.QuakeBayesWarning, match="left out. Sequence M 5.8"),
        pytest.raises(qb.QuakeBayesError, match="there are 2"),
    ):
        qb.learn_regime(events(inside + outside), 3, min_mainshock=5)


def test_the_command_saves_the_predictive_law_and_keeps_its_doubts(events, monkeypatch, tmp_path):
    """Known draws stand in for the sampler's."""

    def posterior(model, *_):
        draws = {name: np.array([0.1, 0.3]) for name in model.parameters}
        return draws, ["It has not converged."] if "p_centre" in draws else []

    monkeypatch.setattr(learning, "_posterior", posterior)
    rows = [(day + 400 * n, magnitude) for n in range(4) for day, magnitude in FIRST[2:]]
    events(rows).to_csv(tmp_path / "events.csv")
    arguments = [
        "learn-regime",
        str(tmp_path / "events.csv"),
        "--mc",
        "4.6",
        "--min-mainshock",
        "7",
    ]
    result = CliRunner().invoke(app, [*arguments, "--out", str(tmp_path / "ours.json")])
    assert (result.exit_code, "It has not converged." in result.stderr) == (0, True)
    model = qb.ETAS(regime=tmp_path / "ours.json")
    assert model.regime.name == "ours"
    assert model.regime.etas.p == pytest.approx((math.exp(0.2), math.sqrt(0.05 + 0.01)))
    assert model.observe(events(SECOND)).warnings == ("It has not converged.",)


@pytest.mark.example
def test_a_regime_is_learnt_from_simulated_sequences_and_used(tmp_path):
    """The truth has a steeper decay and a lower b than the regime from which learning starts."""
    around = {"p": (1.25, 0.05), "b": (0.85, 0.05), "shock_factor": (3, 0.4), "K": (0.001, 0.3)}
    priors = {k: qb.Prior("LogNormal", mu=math.log(m), sigma=s) for k, (m, s) in around.items()}
    truth = qb.ETAS(regime="global", priors=priors | {"c": 0.01})
    catalogs = [
        truth.simulate("30d", n, mainshock_magnitude=7.7, max_magnitude=7) for n in range(12)
    ]
    regime = qb.learn_regime(catalogs, 4.6, 1, name="ours")
    assert not regime.warnings
    assert regime.etas.p.median == pytest.approx(1.25, abs=0.12)
    assert regime.etas.b.median == pytest.approx(0.85, abs=0.08)
    assert regime.reasenberg_jones.p > 1.05
    regime.save(tmp_path / "ours.json")
    model = qb.ETAS(regime=tmp_path / "ours.json")
    fit = model.fit(catalogs[0].select(end=1e-4), 1)
    assert np.median(fit.draws["p"]) == pytest.approx(regime.etas.p.median, abs=0.02)
