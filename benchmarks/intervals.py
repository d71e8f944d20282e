"""A mixture fit to binned intervals, against one with a term for each: ``make bench``."""

from functools import partial

from measure import peak_megabytes, seconds

import quakebayes as qb
from quakebayes.inference.model import prepare
from quakebayes.inference.samplers.sampling import sample
from quakebayes.inference.samplers.settings import Settings

TRUTH = {
    "weibull_shape": 2.0,
    "weibull_scale": 40.0,
    "log_weibull_shape": 2.5,
    "log_weibull_scale": 4.0,
    "weight": 0.6,
}


class Unbinned(qb.Intervals):
    """Fitted as it is defined."""

    _built_in = True
    _define_fast = qb.Intervals.define


def term_for_each(catalog: qb.Catalog) -> None:
    sample(*prepare(Unbinned(), catalog), Settings(method="smc"), 1, False)


if __name__ == "__main__":
    model, previous = qb.Intervals(), None
    for n in (1000, 10_000, 100_000, 1_000_000):
        catalog = model.simulate(n, 1, parameters=TRUTH)
        time = seconds(partial(model.fit, catalog, 1), 3)
        line = f"{n:,} intervals: {time:.1f} s" + (f", x{time / previous:.1f}" if previous else "")
        if n == 10_000:
            plain = seconds(partial(term_for_each, catalog))
            line += f"; a term for each takes x{plain / time:.0f}"
        print(f"{line}; peak {peak_megabytes():,.0f} MB")
        previous = time
