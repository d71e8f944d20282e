"""One sequence's log-likelihood under BPT with irregular intervals and afterslip, with its slopes.

The values are on the scales on which they are sampled. A sequence's *own* values are the logarithms
of its mean, aperiodicity and d. The *shared* ones are those of ``SHARED``.
"""

import math
from typing import NamedTuple

import numpy as np

from quakebayes.common.arrays import Floats
from quakebayes.common.compilation import compiled
from quakebayes.recurrence import pooling
from quakebayes.recurrence.mixture import PARAMETERS
from quakebayes.recurrence.mixture_kernel import one_interval
from quakebayes.recurrence.record import Index, Record

OWN = ("mean_interval", "aperiodicity", "d")
# The shares are logits, the slope is itself, and the others are logarithms.
SHARED = (
    *(pooling.names(name)[0] for name in OWN),
    *(pooling.names(name)[1] for name in OWN),
    "magnitude_slope",
    "t_r",
    *PARAMETERS,
)
# Places in SHARED. The likelihood depends on those from T_R on, and the populations on the others.
SPREADS, SLOPE, T_R = 3, 6, 7

type Triple = tuple[float, float, float]
type Common = tuple[float, float, float, float]
# The log-likelihood, and its slopes in the three own values and in the four from T_R on.
type Terms = tuple[float, float, float, float, float, float, float, float]


class Listing(NamedTuple):
    """The interval that each event begins, in years. A sequence's last one is open.

    Attributes:
        starts: The first event of each sequence, and then the number of events.
        lengths, loaded: Each interval, and the part of it that follows the mainshock.
        elapsed: From the mainshock to the start of that part.
        spans: Each sequence's years from its first event to its last.
        offsets: Each sequence's magnitude, less the mean of them.
    """

    starts: Index
    lengths: Floats
    loaded: Floats
    elapsed: Floats
    spans: Floats
    offsets: Floats


def listing_of(data: Record) -> Listing:
    ends, mainshock = np.append(data.years[1:], 0.0), data.mainshocks.min(initial=0.0)
    ends[data.last] = 0.0
    begins = np.maximum(data.years, mainshock)
    return Listing(
        np.append(data.first, len(ends)),
        ends - data.years,
        np.maximum(ends - begins, 0.0),
        begins - mainshock,
        data.years[data.last] - data.years[data.first],
        pooling.magnitude_offsets(data.magnitudes),
    )


def only(listing: Listing, chosen: Index) -> Listing:
    """Some of the sequences, which must be in order."""
    sizes = np.diff(listing.starts)
    kept = np.repeat(np.isin(np.arange(len(sizes)), chosen), sizes)
    return Listing(
        np.append(0, sizes[chosen].cumsum()),
        listing.lengths[kept],
        listing.loaded[kept],
        listing.elapsed[kept],
        listing.spans[chosen],
        listing.offsets[chosen],
    )


@compiled()
def common_of(shared: Floats) -> Common:
    """t_r and the three shares, on their own scales."""
    return (
        math.exp(shared[T_R]),
        1 / (1 + math.exp(-shared[T_R + 1])),
        1 / (1 + math.exp(-shared[T_R + 2])),
        1 / (1 + math.exp(-shared[T_R + 3])),
    )


@compiled()
def decays(listing: Listing, t_r: float) -> Floats:
    """1 - exp(-s / t_r) at the start of each interval, and its rise within the interval."""
    found = np.zeros((len(listing.lengths), 2))
    for j in range(len(listing.offsets)):
        first = listing.starts[j]
        gone = -math.expm1(-listing.elapsed[first] / t_r)
        for i in range(first, listing.starts[j + 1]):
            if listing.loaded[i] > 0:
                rise = (gone - 1) * math.expm1(-listing.loaded[i] / t_r)
                found[i, 0], found[i, 1] = gone, rise
                gone += rise
    return found


@compiled(inline="always")
def log_span(listing: Listing, j: int, log_d: float, t_r: float) -> Triple:
    """The logarithm of the load from a sequence's first event to its last, and its two slopes.

    A regular sequence fixes its mean as a fraction of this load, whatever d and t_r are.
    """
    load, first = listing.spans[j], listing.elapsed[listing.starts[j]]
    last = listing.elapsed[listing.starts[j + 1] - 1]
    if last <= first:
        return 0.0, 0.0, 0.0
    d, gone = math.exp(log_d), -math.expm1(-first / t_r)
    rise = (gone - 1) * math.expm1((first - last) / t_r)
    before, after = 1 / (1 + (d - 1) * gone), 1 / (1 + (d - 1) * (gone + rise))
    extra = t_r * math.log1p((d - 1) * rise * before)
    by_t_r = extra - (d - 1) * (last * (1 - gone - rise) * after - first * (1 - gone) * before)
    load += extra
    return math.log(load), t_r * d * rise * before * after / load, by_t_r / load


@compiled(inline="always")
def terms(listing: Listing, decay: Floats, j: int, own: Triple, common: Common) -> Terms:
    """Of sequence j. ``decay`` is from ``decays``."""
    pace, alpha, d = math.exp(-own[0]), math.exp(own[1]), math.exp(own[2])
    t_r, w, q, e = common
    total = by_mean = by_alpha = by_d = by_t_r = by_w = by_q = by_e = 0.0
    product, last = 1.0, listing.starts[j + 1] - 1
    for i in range(listing.starts[j], last + 1):
        load, closed = listing.lengths[i], i < last
        if load <= 0:
            continue
        load_by_d = load_by_t_r = 0.0
        if listing.loaded[i] > 0:
            gone, rise = decay[i, 0], decay[i, 1]
            # The loading rate is d times these, at the interval's start and at its end.
            before, after = 1 / (1 + (d - 1) * gone), 1 / (1 + (d - 1) * (gone + rise))
            extra = t_r * math.log1p((d - 1) * rise * before)
            left = (1 - gone - rise) * after
            late = (d - 1) * (listing.elapsed[i] + listing.loaded[i]) * left
            load += extra
            load_by_d = t_r * d * rise * before * after
            load_by_t_r = extra - late + (d - 1) * listing.elapsed[i] * (1 - gone) * before
            if closed:
                product *= d * after
                by_d, by_t_r = by_d + left, by_t_r + late / t_r
        whole, of_r, of_alpha, of_w, of_q, of_e = one_interval(load * pace, alpha, w, q, e, closed)
        inverse = 1 / load
        product *= whole * inverse if closed else whole
        if not 1e-20 < product < 1e20:  # one logarithm serves many intervals
            total, product = total + math.log(product), 1.0
        of_load = (of_r - 1 if closed else of_r) * inverse
        by_mean, by_alpha = by_mean - of_r, by_alpha + of_alpha
        by_d, by_t_r = by_d + of_load * load_by_d, by_t_r + of_load * load_by_t_r
        by_w, by_q, by_e = by_w + of_w, by_q + of_q, by_e + of_e
    by_w, by_q, by_e = by_w * w * (1 - w), by_q * q * (1 - q), by_e * e * (1 - e)
    return total + math.log(product), by_mean, by_alpha, by_d, by_t_r, by_w, by_q, by_e
