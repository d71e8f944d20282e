"""A sweep: steps in the populations, in each sequence, and in all the shared parameters.

Each step leaves the posterior as it is. The first holds the sequences still, and the last carries
them along, which is the interweaving of Yu and Meng (2011).
"""

import math
from typing import NamedTuple

import numpy as np

from quakebayes.common.arrays import Floats
from quakebayes.common.compilation import compiled
from quakebayes.recurrence.gibbs import frames
from quakebayes.recurrence.gibbs.likelihood import (
    SLOPE,
    SPREADS,
    T_R,
    Listing,
    common_of,
    decays,
    log_span,
    terms,
)
from quakebayes.recurrence.gibbs.own_steps import Proposals, move_sequences
from quakebayes.recurrence.gibbs.tables import PriorTables, looked_up

_POPULATION_STEPS, _LEAPS = 6, 4


class Place(NamedTuple):
    """The free shared parameters; and by sequence, the own values and the likelihood's terms."""

    point: Floats
    own: Floats
    terms: Floats


class Tally(NamedTuple):
    """What tuning needs, summed over sweeps.

    Attributes:
        products: For ``frames.fitted``.
        information: The sum of the squares of the sequences' slopes, which estimates the curvature.
    """

    products: Floats
    information: Floats


@compiled()
def joint(
    listing: Listing,
    tables: PriorTables,
    proposals: Proposals,
    standard: Floats,
    at: Place,
    tally: Tally,
    fresh: bool,
) -> tuple[float, Floats]:
    """The log posterior with the sequences at ``standard``, less a constant, and its slopes.

    If ``fresh``, this finds the own values and terms of ``at``. If not, it adds to ``tally``.
    """
    point, own, known = at
    (shared, prior), (products, information) = looked_up(tables, point), tally
    common, precision, sites = common_of(shared), frames.precisions(shared), proposals.sites
    decay = decays(listing, common[0]) if fresh else np.empty((0, 2))
    score, slopes, noted = np.empty(len(shared)), np.empty(len(point)), np.ones(frames.NOTED)
    density, places = 0.0, tables.places
    for k in range(len(point)):
        density, slopes[k] = density + prior[k, 1], prior[k, 2]
        if not fresh:
            information[k, k] += abs(prior[k, 3])
    for j in range(len(own)):
        frame = frames.frame_of(sites, j, listing.offsets[j], shared, precision)
        straight = frames.straightened_at(frame, (standard[j, 0], standard[j, 1], standard[j, 2]))
        span = log_span(listing, j, straight[2], common[0])
        bend = frames.bend_of(proposals.bends, j, span, straight[2], shared[T_R])
        values = straight[0] + bend[0], straight[1], straight[2]
        if fresh:
            own[j, 0], own[j, 1], own[j, 2] = values
            found = terms(listing, decay, j, values, common)
            for k in range(len(found)):
                known[j, k] = found[k]
        density += known[j, 0] - frames.misfit(frame, values)
        density += math.log(frame.widths[0] * frame.widths[1] * frame.widths[2])
        frames.fill_score(score, sites, j, frame, values, bend, known)
        score[SLOPE] = score[0] * listing.offsets[j]
        for k in range(len(point)):
            score[places[k]] *= prior[k, 0]
            slopes[k] += score[places[k]]
        if fresh or not math.isfinite(known[j, 0]):
            continue
        for k in range(len(point)):
            for other in range(len(point)):
                information[k, other] += score[places[k]] * score[places[other]]
        noted[1], noted[2], noted[3] = straight
        for k in range(4):
            noted[4 + k] = shared[T_R + k]
        for k in range(7):
            noted[8 + k] = known[j, 1 + k]
        noted[10] += known[j, 1] * bend[1]
        noted[11] += known[j, 1] * bend[2]
        noted[15] = span[0]
        for k in range(frames.NOTED):
            for other in range(frames.NOTED):
                products[j, k, other] += noted[k] * noted[other]
    density -= len(own) * (shared[SPREADS] + shared[SPREADS + 1] + shared[SPREADS + 2])
    return density, slopes


@compiled()
def _log_populations(tables: PriorTables, point: Floats, origin: Floats, moments: Floats) -> float:
    """``moments`` are of the distances from the populations of ``origin``, so little cancels."""
    shared, prior = looked_up(tables, point)
    total, precision = 0.0, frames.precisions(shared)
    for k in range(len(point)):
        total += prior[k, 1]
    for k in range(3):
        centre, slope = shared[k] - origin[k], shared[SLOPE] - origin[SLOPE] if k == 0 else 0.0
        n, m, mm, x, xm, xx = moments[k]
        squares = xx + centre * (n * centre - 2 * x) + slope * (mm * slope + 2 * (centre * m - xm))
        total -= n * shared[SPREADS + k] + precision[k] * squares / 2
    return total


@compiled()
def _move_populations(
    listing: Listing, tables: PriorTables, at: Place, rng: np.random.Generator
) -> None:
    """These steps need no likelihood, so a sequence in a narrow mode cannot hold them back."""
    moments, origin = np.zeros((3, 6)), looked_up(tables, at.point)[0]
    for j in range(len(at.own)):
        for k in range(3):
            m = listing.offsets[j]
            x = at.own[j, k] - origin[k] - (origin[SLOPE] * m if k == 0 else 0.0)
            for place, term in enumerate((1.0, m, m * m, x, x * m, x * x)):
                moments[k, place] += term
    density = _log_populations(tables, at.point, origin, moments)
    for _ in range(_POPULATION_STEPS):
        for k in range(len(at.point)):
            if tables.places[k] >= T_R:
                continue
            old, scale = at.point[k], 12 * rng.random() ** 2 / math.sqrt(len(at.own))
            at.point[k] += scale * rng.standard_normal()
            found = _log_populations(tables, at.point, origin, moments)
            if found - density > -rng.standard_exponential():
                density = found
            else:
                at.point[k] = old


@compiled()
def sweeps(
    listing: Listing,
    tables: PriorTables,
    proposals: Proposals,
    axes: Floats,
    at: Place,
    tally: Tally,
    n: int,
    rng: np.random.Generator,
) -> tuple[Place, float]:
    """The place after n sweeps, and the mean chance of acceptance of their Hamiltonian steps.

    The columns of ``axes`` are the longest leapfrog steps.
    """
    size, chances = len(at.point), 0.0
    momentum = np.empty(size)
    for _ in range(n):
        _move_populations(listing, tables, at, rng)
        shared = looked_up(tables, at.point)[0]
        standard = move_sequences(listing, shared, proposals, at.own, at.terms, rng)
        there = Place(at.point.copy(), np.empty(at.own.shape), np.empty(at.terms.shape))
        # Some steps are short, because the curvature differs from place to place.
        step, gain = math.sqrt(rng.random()), 0.0
        for k in range(size):
            momentum[k] = rng.standard_normal()
            gain += momentum[k] ** 2 / 2
        for leap in range(_LEAPS + 1):
            density, slopes = joint(
                listing, tables, proposals, standard, there if leap else at, tally, leap > 0
            )
            gain += -density if leap == 0 else density if leap == _LEAPS else 0.0
            kick = step if 0 < leap < _LEAPS else step / 2
            for k in range(size):
                for other in range(size):
                    momentum[k] += kick * axes[other, k] * slopes[other]
            for k in range(size if leap < _LEAPS else 0):
                for other in range(size):
                    there.point[k] += step * axes[k, other] * momentum[other]
        for k in range(size):
            gain -= momentum[k] ** 2 / 2
        chance = math.exp(min(gain, 0.0)) if math.isfinite(gain) else 0.0
        at, chances = there if rng.random() < chance else at, chances + chance
    return at, chances / n
