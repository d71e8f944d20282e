"""A renewal model's parameters as PyMC variables: shared, by group, by mainshock or by sequence."""

from collections.abc import Iterable

import pymc as pm
import pytensor.tensor as pt

from quakebayes.inference.specification.definition import Declare
from quakebayes.recurrence import observed, pooling
from quakebayes.recurrence.laws import RenewalLaw
from quakebayes.recurrence.loading import Loading
from quakebayes.recurrence.process import RenewalProcess
from quakebayes.recurrence.record import Record


def declare(
    data: Record,
    prior: Declare,
    law: RenewalLaw,
    loading: Loading | None,
    shared: Iterable[str],
    own: tuple[str, ...],
    *,
    pooled: bool,
    by_magnitude: bool,
    for_sampler: bool,
) -> tuple[RenewalProcess, observed.Spans, observed.Spans]:
    """Add the priors and the data to the model in context.

    ``shared`` names every parameter but the mean. Each sequence has a value of those in ``own``.
    """
    several = len(data.mainshocks) > 1
    coords = {"sequence": data.labels, "group": data.group_labels}
    coords["mainshock"] = [str(n + 1) for n in range(len(data.mainshocks))] if several else None
    pm.modelcontext(None).add_coords({name: labels for name, labels in coords.items() if labels})
    by_group = ("group",) if data.group_labels else ()
    group = pm.Data("sequence_group", data.group) if data.group_labels else None
    each = loading._per_mainshock if loading and several else None
    values = {}
    for name in shared:
        more = ("mainshock",) if name == each else ()
        if name not in own:
            values[name] = prior(name, (*by_group, *more))
            continue
        median, spread = pooling.names(name)
        typical = prior(median, (*by_group, *more))
        typical = typical if group is None else typical[group]
        rough = pooling.rough_of(name, data) if for_sampler else None
        dims = ("sequence", *more)
        values[name] = pooling.population(name, typical, prior(spread), dims, rough)
    mainshocks = None
    if loading:
        mainshocks = pm.Data("mainshock_years", data.mainshocks)
        mainshocks = pt.specify_shape(mainshocks, len(data.mainshocks))
    process = RenewalProcess(law, loading, mainshocks, values, group, own)

    closed, still_open = observed.spans_of(data)
    if pooled:
        rough = pooling.rough_means(process, data) if for_sampler else None
        typical, scatter = map(prior, pooling.names("mean_interval"))
        if by_magnitude:
            offsets = pm.Data("magnitude_offsets", pooling.magnitude_offsets(data.magnitudes))
            typical *= pt.exp(prior("magnitude_slope") * offsets)
        means = pooling.population("mean_interval", typical, scatter, ("sequence",), rough)
    else:
        means = prior("mean_interval", "sequence" if data.labels else ())
    return process.with_means(means), closed, still_open
