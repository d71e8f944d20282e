"""The Burridge-Knopoff model, alone or in an ensemble."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from quakebayes.catalog.catalog import Catalog
from quakebayes.common import execution
from quakebayes.common.errors import QuakeBayesError, finite_number, whole_number
from quakebayes.common.files import FilePath
from quakebayes.common.seeds import settle_seed
from quakebayes.spring_block.lattice import Lattice, Recording, counting
from quakebayes.spring_block.physics import FORCE_UNIT, Parameters, spring_force
from quakebayes.spring_block.runs import Position, run

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from quakebayes.inference.checks import Checks
    from quakebayes.inference.fit import Fit

MAX_BLOCKS = 1_000_000
MAX_ENSEMBLE_BLOCKS = 50_000_000
MIN_DT = 1e-4


@dataclass(frozen=True)
class BurridgeKnopoff:
    """Blocks on springs, dragged against velocity-weakening friction (Hasumi 2009).

    Every quantity is dimensionless.

    Attributes:
        shape: Blocks along x and y, a million at most. A single row is the 1-D model.
        lx2, ly2: The stiffness of the springs between blocks, over that of those to the plate.
        alpha: How fast friction weakens with speed.
        dt: The time step. By default 0.05, or less for stiff springs or fast weakening.
        max_duration: An event that lasts longer is an error. By default 2,000, and 5 more for
            each block of the longer side.
    """

    shape: tuple[int, int] = (100, 25)
    lx2: float = 1.0
    ly2: float = 3.0
    alpha: float = 3.5
    dt: float | None = None
    max_duration: float | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        object.__setattr__(self, "shape", lattice_shape(self.shape))
        for name in ("lx2", "ly2", "alpha", "dt", "max_duration"):
            if (value := getattr(self, name)) is not None or name in Parameters._fields[:3]:
                if finite_number(name, value) < 0:
                    raise QuakeBayesError(f"{name} cannot be negative, as {value:g} is.")
                object.__setattr__(self, name, float(value))
        if (dt := self._parameters.dt) < MIN_DT:
            cause = "These parameters need" if self.dt is None else "You gave"
            raise QuakeBayesError(
                f"{cause} dt = {dt:.2g}. Below {MIN_DT:g} a run would hardly move."
            )
        # Runge-Kutta blows up at 2.8 for the springs, and is far off well before that.
        if dt * (fastest := max(self._frequency, 2 * self.alpha)) > 1:
            cause = "stiffness" if fastest == self._frequency else "friction"
            raise QuakeBayesError(
                f"dt = {dt:g} is too long to be stable and accurate for this {cause}. Give at most "
                f"{math.floor(1e4 / fastest) / 1e4:g}, or omit it."
            )

    @property
    def _frequency(self) -> float:
        """That of the lattice's fastest mode."""
        nx, ny = self.shape
        return math.sqrt(1 + 4 * self.lx2 * (nx > 1) + 4 * self.ly2 * (ny > 1))

    @property
    def _parameters(self) -> Parameters:
        usual = min(0.05, 0.25 / self._frequency, 0.35 / max(2 * self.alpha, 1))
        return Parameters(self.lx2, self.ly2, self.alpha, usual if self.dt is None else self.dt)

    @property
    def _max_duration(self) -> float:
        return 2000.0 + 5 * max(self.shape) if self.max_duration is None else self.max_duration

    @property
    def _title(self) -> str:
        lx2, ly2, alpha, dt = self._parameters
        return (
            f"{self.shape[0]} × {self.shape[1]} blocks with lx2 = {lx2:g}, ly2 = {ly2:g}, "
            f"alpha = {alpha:g} and dt = {dt:.3g}"
        )

    def simulate(
        self,
        n_events: int,
        seed: int | None = None,
        burn_in: int | None = None,
        *,
        clock: str = "total",
        min_magnitude: float | None = None,
        progressbar: bool = True,
    ) -> Catalog:
        """A synthetic catalogue, with the columns ``x``, ``y``, ``area`` and ``duration``.

        Args:
            n_events: How many events to simulate after the burn-in.
            seed: The same seed gives the same catalogue.
            burn_in: Events to discard first; by default 20 for each block.
            clock: ``"total"`` counts the time spent slipping, as Hasumi does, and ``"loading"``
                does not. Both are kept, as ``total_time`` and ``loading_time``.
            min_magnitude: Keep only these, which bounds the memory of a long run.
            progressbar: Show progress, in a terminal or a notebook.
        """
        recording = Recording.checked(n_events, clock, min_magnitude)
        return _catalogs([self], [settle_seed(seed)], burn_in, recording, progressbar)[0]

    def start(
        self, seed: int | None = None, burn_in: int | None = None, *, progressbar: bool = True
    ) -> Lattice:
        """The lattice after its burn-in, to run on in stages, save or draw."""
        return burnt_in([self], [settle_seed(seed)], burn_in, progressbar)[0]

    @staticmethod
    def resume(path: FilePath) -> Lattice:
        """Read a lattice that ``Lattice.save`` wrote."""
        from quakebayes.spring_block.storage import load

        return load(path)

    def plot(self, catalog: Catalog, figure: "Figure | None" = None) -> "Figure":
        """Draw a simulated catalogue's magnitude, area and interval laws, and name its regime."""
        from quakebayes.spring_block.plots import plot_laws

        return plot_laws(self, catalog, figure)

    def _unloaded(self, seed: int) -> Lattice:
        """Slightly uneven, with every block well short of failing."""
        reach = min(0.01, 0.5 / self._frequency**2)
        u = np.random.default_rng(seed).uniform(-reach, reach, self.shape)
        force = (spring_force(u, self.lx2, self.ly2) - 1) / FORCE_UNIT
        return Lattice(self, seed, Position(force.astype(np.int64)))

    def _check_other(self, fit: "Fit", threshold: float | None) -> "Checks":
        from quakebayes.spring_block.checks import Source, check_fit

        # A lattice's own catalogue shows its clock, and has its threshold on the right scale.
        events, mc = fit.catalog._events, getattr(fit.model, "mc", None)
        own = "loading_time" in events
        clock = "loading" if own and events["time"].equals(events["loading_time"]) else "total"
        usual = mc - fit.catalog.magnitude_step / 2 if own and mc is not None else 0.0
        lowest = usual if threshold is None else finite_number("threshold", threshold)
        return check_fit(fit, Source([self] * 2, [lowest] * 2, clock))


def lattice_shape(shape: Any) -> tuple[int, int]:
    if not isinstance(shape, tuple | list) or len(shape) != 2:
        raise QuakeBayesError(f"shape must be (nx, ny), such as (100, 1) in 1-D, not {shape!r}.")
    nx, ny = (whole_number("Each side of shape", side, 1) for side in shape)
    if nx * ny > MAX_BLOCKS:
        raise QuakeBayesError(f"A lattice can have at most {MAX_BLOCKS:,} blocks, not {nx * ny:,}.")
    return nx, ny


def simulate_ensemble(
    models: Sequence[BurridgeKnopoff],
    n_events: int,
    seed: int | Sequence[int] | None = None,
    burn_in: int | None = None,
    *,
    clock: str = "total",
    min_magnitude: float | None = None,
    progressbar: bool = True,
    executor: Any = None,
    checkpoint: FilePath | None = None,
) -> list[Catalog]:
    """A catalogue from each of several models of one shape, run together on every core.

    ``seed`` is one for each model, or one from which those are derived. An ``executor``, such as a
    ``dask.distributed`` client, shares the work, and a ``checkpoint`` folder lets it resume. The
    other arguments are as in ``BurridgeKnopoff.simulate``.
    """
    if not (
        isinstance(models, Sequence)
        and models
        and all(isinstance(m, BurridgeKnopoff) for m in models)
    ):
        raise QuakeBayesError("simulate_ensemble takes a list of BurridgeKnopoff models.")
    if len({model.shape for model in models}) > 1:
        raise QuakeBayesError("The lattices of an ensemble must all have the same shape.")
    if isinstance(seed, Sequence | np.ndarray):
        if len(seed) != len(models):
            raise QuakeBayesError(f"There are {len(models)} models, but {len(seed)} seeds.")
        seeds = [settle_seed(each) for each in seed]
    else:
        seeds = derived_seeds(settle_seed(seed), len(models))
    recording = Recording.checked(n_events, clock, min_magnitude, len(models))
    with execution.using(executor, checkpoint):
        return _catalogs(models, seeds, burn_in, recording, progressbar)


def derived_seeds(seed: int, n: int) -> list[int]:
    return np.random.SeedSequence(seed).generate_state(n).tolist()


def burnt_in(
    models: Sequence[BurridgeKnopoff], seeds: Sequence[int], burn_in: int | None, progressbar: bool
) -> list[Lattice]:
    """Lattices that have forgotten their start, with their clocks at zero."""
    blocks = math.prod(models[0].shape)
    if blocks * len(models) > MAX_ENSEMBLE_BLOCKS:
        raise QuakeBayesError(
            f"An ensemble can have at most {MAX_ENSEMBLE_BLOCKS:,} blocks, not "
            f"{blocks * len(models):,}. Split it."
        )
    n = 20 * blocks if burn_in is None else whole_number("burn_in", burn_in, 0)
    jobs = [
        model._unloaded(seed)._job(n, math.inf) for model, seed in zip(models, seeds, strict=True)
    ]
    with counting("Burn-in", n * len(jobs), progressbar and n > 0) as count:
        positions = [Position(outcome.position.force) for outcome in run(jobs, count)]
    return list(map(Lattice, models, seeds, positions))


def _catalogs(
    models: Sequence[BurridgeKnopoff],
    seeds: Sequence[int],
    burn_in: int | None,
    recording: Recording,
    progressbar: bool,
) -> list[Catalog]:
    lattices = burnt_in(models, seeds, burn_in, progressbar)
    jobs = [lattice._job(recording.n_events, recording.floor) for lattice in lattices]
    with counting("Events", recording.n_events * len(jobs), progressbar) as count:
        outcomes = run(jobs, count)
    return [lattice._catalog(o, recording) for lattice, o in zip(lattices, outcomes, strict=True)]
