"""The sampler for lists of repeaters, against the PyMC model and against brute force."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, special, stats

import quakebayes as qb
from quakebayes.common import threads
from quakebayes.distributions.evaluation import interpreted
from quakebayes.inference.model import prepare
from quakebayes.recurrence.gibbs import chain, likelihood, own_steps, slow, sweeps, tables

MAINSHOCK = 6.0
MODEL = qb.Renewal.for_repeaters(365.25 * MAINSHOCK, min_interval=None)
# On both sides of the mainshock; before it; after it; one event; a burst, and an event at the end.
TIMES = [0, 2.1, 4, 6.2, 6.7, 7.9], [1, 2.5, 5], [6.01, 6.3, 7, 9], [3], [5, 8, 8.0001, 10]
MAGNITUDES = 2.5, 3, 2, 3.5, 2.2


def listed(years, times=TIMES):
    columns = np.repeat([np.arange(len(times)), MAGNITUDES[: len(times)]], [*map(len, times)], 1)
    return years(np.concatenate(times), 10, sequence=columns[0], magnitude=columns[1])


def by_scipy(times, mean, alpha, d, t_r, w, q, e, mainshock=MAINSHOCK):
    """One sequence's log-likelihood. The parameters may be arrays."""

    def load(t):
        s = t - mainshock
        return t if s <= 0 else mainshock + s + t_r * np.log(d + (1 - d) * np.exp(-s / t_r))

    total = 0
    for start, end in zip(times, [*times[1:], None], strict=True):
        x, regular = load(end or 10) - load(start), 0
        for k in range(1, 5):
            law = stats.invgauss(alpha**2 / k, scale=k**2 * mean / alpha**2)
            regular += q ** (k - 1) / (1 + q + q**2 + q**3) * (law.pdf(x) if end else law.sf(x))
        going = (1 - e) * ((1 - w) * regular + w * np.exp(-x / mean) / (mean if end else 1))
        rate = d / (d + (1 - d) * np.exp((mainshock - end) / t_r)) if (end or 0) > mainshock else 1
        total += np.log(going * rate if end else going + e)
    return total


@pytest.fixture(scope="module")
def listing(years):
    made = likelihood.listing_of(MODEL.observe(listed(years)))
    likelihood.terms(made, likelihood.decays(made, 1.0), 0, (0.0, 0.0, 0.0), (1.0, 0.5, 0.5, 0.5))
    return made


@given(st.tuples(st.floats(-1, 3), st.floats(-2.5, 1.5), *[st.floats(-3, 4)] * 5))
def test_a_sequence_has_the_likelihood_of_scipy(listing, values):
    def terms(point, j):
        common = likelihood.common_of(np.append(np.zeros(likelihood.T_R), point[3:]))
        decay = likelihood.decays(listing, common[0])
        return likelihood.terms(listing, decay, j, tuple(point[:3]), common)

    point = np.array(values)
    for j, times in enumerate(TIMES):
        value, *slopes = terms(point, j)
        expected = by_scipy(times, *np.exp(point[:4]), *special.expit(point[4:]))
        assert value == pytest.approx(expected, abs=1e-6)
        steps = 1e-6 * np.eye(7)
        rises = [terms(point + step, j)[0] - terms(point - step, j)[0] for step in steps]
        assert slopes == pytest.approx(np.array(rises) / 2e-6, abs=1e-4, rel=1e-4)


@pytest.mark.parametrize(
    "model",
    [
        MODEL,
        qb.Renewal.for_repeaters(min_interval=None),
        replace(MODEL, missed=False, ending=False, by_magnitude=False, priors={}),
        qb.Renewal.for_repeaters(
            365.25 * MAINSHOCK,
            priors={
                "t_r": 2,
                "ending_chance": 0.05,
                "aperiodicity_spread": 0.4,
                "d_spread": qb.Prior("Uniform", lower=0.2, upper=2),
                "typical_interval": qb.Prior("Normal", mu=2, sigma=2),
                "missed_share": qb.Prior("Uniform", lower=0.1, upper=0.3),
            },
        ),
    ],
    ids=["afterslip", "steady", "fewer options", "other priors"],
)
def test_the_joint_density_is_that_of_the_definition_in_any_frames(model, years):
    model, data = prepare(model, listed(years))
    graph, rng, n = model._graph(model.define, data), np.random.default_rng(0), len(TIMES)
    priors, listing = tables.tables_of(graph, model.priors), likelihood.listing_of(data)
    size, proposals = len(priors.places), chain.first_proposals(listing, np.zeros((n, 3)))
    proposals.sites[:], proposals.bends[:] = rng.normal(0, 0.3, (n, 3, 8)), rng.random((n, 4))
    proposals.sites[..., 4:] *= priors.fixed[likelihood.T_R :] > -100  # not to an absent share
    roots = rng.normal(size=(n, 3, 3))
    proposals.sites[..., 1:4] = roots @ roots.mT
    point, [density], _ = graph.of_point([graph.model.logp()])
    by_pymc = interpreted([point], density)

    def joint(vector):
        at = sweeps.Place(vector[:size].copy(), np.empty((n, 3)), np.empty((n, 8)))
        tally = sweeps.Tally(np.zeros((n, 16, 16)), np.zeros((size, size)))
        standard = vector[size:].reshape(n, 3).copy()
        return *sweeps.joint(listing, priors, proposals, standard, at, tally, True), at.own

    def mapped(vector):
        """To PyMC's point, and then to the values of d if there is no loading."""
        found = dict(zip(likelihood.OWN, joint(vector)[2].T, strict=True))
        for place, value in zip(priors.places, vector, strict=False):
            found[likelihood.SHARED[place]] = tables.to_unconstrained(place, np.array([value]))[0]
        return np.concatenate([*(found.pop(name) for name in graph.free), *found.values()])

    gaps = []
    for vector in rng.normal(size=(3, size + 3 * n)):
        value, slopes, _ = joint(vector)
        point, unused = np.split(mapped(vector), [len(vector) - (0 if model.loading else n)])
        jacobian = np.linalg.slogdet(optimize.approx_fprime(vector, mapped, 1e-7))[1]
        gaps.append(value - by_pymc(point) - jacobian + unused @ unused / 2)
        steps = 1e-5 * np.eye(len(vector))[:size]
        rises = [joint(vector + step)[0] - joint(vector - step)[0] for step in steps]
        assert slopes == pytest.approx(np.array(rises) / 2e-5, abs=1e-4, rel=1e-4)
    assert gaps == pytest.approx(
        [(1 + len(model.by_sequence)) * n / 2 * np.log(2 * np.pi)] * 3, abs=1e-4
    )


def test_the_posterior_is_that_of_weighted_prior_draws(years):
    times, rng, n = ([2, 4.1, 6.3, 7.2], [6.1, 7]), np.random.default_rng(0), 150_000
    priors = {"typical_interval": qb.Prior("LogNormal", mu=1, sigma=0.7)}
    model = qb.Renewal.for_repeaters(365.25 * MAINSHOCK, priors=priors)
    fit = model.fit(listed(years, times), seed=1, progressbar=False)
    assert fit.converged

    drawn = {
        "typical_interval": rng.lognormal(1, 0.7, n),
        "typical_aperiodicity": rng.lognormal(-0.7, 0.8, n),
        "typical_d": rng.lognormal(2.5, 2, n),
        "interval_spread": abs(rng.normal(0, 1, n)),
        "aperiodicity_spread": abs(rng.normal(0, 0.5, n)),
        "d_spread": abs(rng.normal(0, 1.5, n)),
        "magnitude_slope": rng.normal(0, 1, n),
        "t_r": rng.lognormal(1, 1.5, n),
        "irregular_share": rng.beta(2, 4, n),
        "missed_share": rng.beta(2, 15, n),
        "ending_chance": rng.beta(1, 9, n),
    }
    shared, weights = list(drawn.values()), np.ones(n)
    for events, offset in zip(times, (-0.25, 0.25), strict=True):
        own = [shared[k] * rng.lognormal(0, shared[3 + k]) for k in range(3)]
        own[0] *= np.exp(offset * drawn["magnitude_slope"])
        with np.errstate(all="ignore"):
            weights *= np.nan_to_num(np.exp(by_scipy(events, *own, *shared[7:])))
    effective = weights.sum() ** 2 / (weights @ weights)
    assert effective > 1500
    for name, values in (drawn | dict(zip(likelihood.OWN, own, strict=True))).items():
        draws = fit.draws[name].reshape(4000, -1)[:, -1]
        for level in (0.1, 0.5, 0.9):
            share = weights[values < np.quantile(draws, level)].sum() / weights.sum()
            error = np.sqrt(level * (1 - level) * (1 / effective + 1 / 1500))
            assert abs(share - level) < 4 * error, (name, level)


def test_landmarks_give_a_narrow_mode_its_true_weight(years):
    """All the draws but a few begin in the broad mode. A grid has the truth."""
    times = np.cumsum([0, 1, 1.004, 2.003, 0.4, 0.997, 1.7, 1.001, 1.3])
    listing = likelihood.listing_of(qb.Renewal.for_repeaters().observe(listed(years, [times, [1]])))
    listing, rng = likelihood.only(listing, np.array([0])), np.random.default_rng(0)
    shared = np.array([0.2, -0.5, 0, -0.7, 0.1, 0, 0, 0, 0, -2, -3.0])
    log_mean, log_alpha = np.meshgrid(np.linspace(-1.5, 2, 3501), np.linspace(-8, 4, 60))
    shares = special.expit(shared[8:])
    with np.errstate(all="ignore"):
        logs = by_scipy(times, np.exp(log_mean), np.exp(log_alpha), 1, 1, *shares, mainshock=99)
    logs -= ((log_mean - 0.2) / np.exp(-0.7)) ** 2 / 2 + ((log_alpha + 0.5) / np.exp(0.1)) ** 2 / 2
    exact = special.softmax(np.nan_to_num(logs, nan=-np.inf))[log_alpha < -3].sum()
    assert 0.1 < exact < 0.9

    own = rng.normal([0.2, -0.7, 0], [0.2, 0.5, 1], (1000, 1, 3))
    own[:20] = rng.normal([0, -5, 0], [0.003, 0.5, 1], (20, 1, 3))
    proposals = chain.first_proposals(listing, own[0])
    proposals.landmarks[:], proposals.steps[:] = (
        own_steps.landmarks_of(listing, own, np.ones(1000)),
        800,
    )
    for values in own:
        own_steps.move_sequences(listing, shared, proposals, values, np.full((1, 8), np.nan), rng)
    assert np.mean(own[..., 1] < -3) == pytest.approx(exact, abs=0.05)


def test_narrow_priors_far_from_the_first_guess_leave_no_trace_of_the_start(years):
    centres = {"t_r": -3, "typical_d": 6, "aperiodicity_spread": -19}
    priors = {name: qb.Prior("LogNormal", mu=mu, sigma=0.03) for name, mu in centres.items()}
    model = qb.Renewal.for_repeaters(365.25 * MAINSHOCK, priors=priors)
    fit = model.fit(listed(years), seed=1, draws=300, tune=200, progressbar=False)
    for name, mu in centres.items():
        standard = (np.log(fit.draws[name]) - mu) / 0.03
        assert abs(standard).max() < 5, name
        assert standard.std() == pytest.approx(1, abs=0.15), name


def test_a_sequence_that_one_chain_holds_in_a_mode_is_found():
    own = np.random.default_rng(0).normal(size=(4, 1000, 130, 3))
    own[2, 300:380, 117, 1] -= 4
    own[0, :500, 5, 0] *= 0.3
    assert sorted(slow.slow_sequences(own)) == [5, 117]
    assert slow.unsettled(own[:, :, [4, 5, 117]], 1.05).any(axis=1).tolist() == [False, True, True]


def test_a_seed_gives_the_same_draws_on_one_core_and_the_shortest_run_works(years, monkeypatch):
    def fitted(**settings):
        return MODEL.fit(listed(years), seed=3, progressbar=False, **settings)

    fit = fitted(draws=51, tune=70)
    monkeypatch.setattr(threads, "cores", lambda: 1)
    assert fitted(draws=51, tune=70).idata["posterior"].equals(fit.idata["posterior"])
    assert fit._settings.method == "gibbs"
    assert fit._settings.sampler == "auto"
    assert fit.idata["sample_stats"]["sweeps"].min() >= 1
    short = fitted(draws=10, tune=1, chains=1)
    assert np.isfinite(short.draws["d"]).all()
    assert not short.converged


@pytest.mark.parametrize(
    "changes",
    [
        {"law": "gamma"},
        {"irregular": False},
        {"loading": qb.StepLoading(2000.0)},
        {"by_sequence": "loading"},
        {"groups": [[0, 1], [2, 3, 4]]},
        {"priors": {"magnitude_slope": qb.Prior("Normal", mu=0.6, sigma=0.001)}},
        {"priors": {"magnitude_slope": qb.Prior("Normal", mu=0, sigma=100)}},
        {"priors": {"d_spread": qb.Prior("Gamma", alpha=0.3, beta=1)}},
        {"priors": {"d_spread": 1e-12}},
    ],
    ids=str,
)
def test_other_models_are_left_to_nuts(changes, years):
    model, data = prepare(replace(MODEL, **{"priors": {}} | changes), listed(years))
    assert model._own_sampler(data) is None


def test_a_subclass_with_another_definition_is_left_to_nuts(years):
    class Changed(qb.Renewal):
        pass

    model = Changed.for_repeaters()
    assert model._own_sampler(model.observe(listed(years))) is None
