"""From the command's model options, or from saved files, to fits."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from quakebayes.cli.options import Source, as_flags, option
from quakebayes.common.errors import QuakeBayesError, unknown
from quakebayes.inference import registry

if TYPE_CHECKING:
    from quakebayes.inference.fit import Fit
    from quakebayes.inference.model import Model

_MODEL, _SAMPLING = "Model", "Sampling"
_RENEWAL, _INTERVALS, _RATE = "Renewal models", "Interval laws", "ETAS and Omori-Utsu"
_WINDOWS = "The mixture and the tidal models"

Mc = Annotated[float | None, option(_MODEL, "Magnitude of completeness; estimated if omitted.")]
Seed = Annotated[int | None, option(_SAMPLING, "The same seed gives the same result.")]
Names = Annotated[list[str] | None, option(_MODEL, f"One of {', '.join(registry.MODELS)}.", "NAME")]
Priors = Annotated[
    list[str] | None, option(_MODEL, "Such as 'b=Normal(mu=1, sigma=0.1)' or b=1.", "NAME=PRIOR")
]
MinInterval = Annotated[str | None, option(_RENEWAL, "Merge events closer than this, such as 1d.")]
Cutoff = Annotated[str | None, option(_INTERVALS, "Fit longer intervals only: days, or 12h; 0.5.")]
Untruncated = Annotated[
    bool,
    typer.Option(
        "--untruncated", help="Ignore the cutoff, as published.", rich_help_panel=_INTERVALS
    ),
]
K = Annotated[str | None, option(_INTERVALS, "The log-Weibull law's least interval, days; 0.5.")]
TargetStart = Annotated[str | None, option(_RATE, "Earlier events only trigger.", "TIME")]
Draws = Annotated[int | None, option(_SAMPLING, "Draws kept in each chain; 1000.")]
_LAWS = (
    "Renewal: bpt, lognormal, weibull, gamma, poisson. Intervals: weibull, log-weibull, "
    "exponential, gamma, lognormal, power-law, q-exponential, or such as weibull+gamma. "
    "The mixture: lomnitz-adler, varying-b, gutenberg-richter."
)


@dataclass(frozen=True)
class Fitting:
    """Which models to fit, and how."""

    model: Names = None
    mc: Mc = None
    prior: Priors = None
    law: Annotated[list[str] | None, option(_MODEL, _LAWS)] = None
    loading: Annotated[list[str] | None, option(_RENEWAL, "none, omori, step or exponential.")] = (
        None
    )
    mainshock: Annotated[
        list[str] | None, option(_RENEWAL, "Its time, UTC; implies Omori loading.")
    ] = None
    min_interval: MinInterval = None
    pooling: Annotated[list[str] | None, option(_RENEWAL, "none or partial.")] = None
    groups: Annotated[
        list[str] | None, option(_RENEWAL, "none, a column, or such as '1,2,3/4,5'.")
    ] = None
    cutoff: Cutoff = None
    untruncated: Untruncated = False
    k: K = None
    target_start: TargetStart = None
    reference_magnitude: Annotated[float | None, option(_RATE, "Of K; by default mc.")] = None
    completeness: Annotated[str | None, option(_RATE, "varying, or such as 4.5,0.75.")] = None
    window: Annotated[int | None, option(_WINDOWS, "Events in a window; 50.")] = None
    cell: Annotated[float | None, option(_WINDOWS, "Side in degrees; by default one cell.")] = None
    mc_margin: Annotated[float | None, option(_WINDOWS, "Judge Mc from this far below.")] = None
    seed: Seed = None
    sampler: Annotated[str | None, option(_SAMPLING, "nuts or smc; by default the model's.")] = None
    draws: Draws = None
    tune: Annotated[int | None, option(_SAMPLING, "Tuning draws in each chain; 1000.")] = None
    chains: Annotated[int | None, option(_SAMPLING, "Number of chains; 4.")] = None
    target_accept: Annotated[float | None, option(_SAMPLING, "0.9; raise if draws diverge.")] = None

    def sampling(self) -> dict[str, Any]:
        names = ("draws", "tune", "chains", "target_accept", "sampler")
        return {name: value for name in names if (value := getattr(self, name)) is not None}

    def fits(
        self, file: Path | None, source: Source, default: Sequence[str], *, only_one: bool = False
    ) -> dict[str, "Fit"]:
        """A fit of each of the ``models``."""
        catalog, models = source.catalog(file), self.models(default)
        if only_one and len(models) > 1:
            raise QuakeBayesError("Those options name several models. Give one, or use compare.")

        from quakebayes.common.seeds import settle_seed

        seed = settle_seed(self.seed)  # one for all, so that --seed reproduces them
        return {name: model.fit(catalog, seed, **self.sampling()) for name, model in models.items()}

    def one_fit(self, file: Path | None, source: Source) -> "Fit":
        """The fit saved in ``file``, or else a new one to the catalogue there."""
        if file is not None and is_saved_fit(file):
            return load_fit(file, source, self)
        [fit] = self.fits(file, source, ["gutenberg-richter"], only_one=True).values()
        return fit

    def models(self, default: Sequence[str]) -> dict[str, "Model[Any]"]:
        """Every combination of the options, by title, for each model that takes them.

        Without --model those are the ``default`` ones, or else the first that the options suit.
        """
        choices = self._choices()

        def taken(name: str) -> set[str]:
            return choices.keys() & {field.name for field in fields(registry.model_class(name))}

        def built(name: str) -> list["Model[Any]"]:
            combinations = product(*([(k, v) for v in choices[k]] for k in sorted(taken(name))))
            return [registry.model_class(name)(**dict(options)) for options in combinations]

        def refuses(name: str) -> bool:
            try:
                return not built(name)
            except QuakeBayesError:
                return True

        suited = [name for name in (*default, *registry.MODELS) if taken(name) == choices.keys()]
        first = min(suited, key=refuses, default=default[0])
        names = self.model or (default if first in default else [first])
        for key in choices.keys() - {key for name in names for key in taken(name)}:
            flag = "untruncated" if key == "truncated" else key.replace("_", "-")
            raise QuakeBayesError(f"--{flag} does not apply to {' or '.join(names)}.")
        models = [model for name in names for model in built(name)]
        priors = dict(map(_named_prior, self.prior or []))
        known = [key for model in models for key in model.priors]
        for key in priors.keys() - known:
            raise unknown("parameter", key, known)
        titled: dict[str, Model[Any]] = {}
        for number, model in enumerate(dict.fromkeys(models), 1):
            title = model._title + f" ({number})" * (model._title in titled)
            titled[title] = replace(
                model, priors={k: v for k, v in priors.items() if k in model.priors}
            )
        return titled

    def _choices(self) -> dict[str, list[Any]]:
        """The values given for each of the models' arguments."""
        # --mainshock is a renewal model's loading, unless it is for the Omori-Utsu law.
        decaying = "omori-utsu" in (self.model or [])
        kinds = self.loading or (["omori"] if self.mainshock and not decaying else [])
        if bool(self.mainshock and not decaying) != any(kind != "none" for kind in kinds):
            raise QuakeBayesError("--mainshock and a --loading other than none go together.")
        choices: dict[str, list[Any]] = {
            "mc": [] if self.mc is None else [self.mc],
            "law": self.law or [],
            "loading": [
                None if k == "none" else {"kind": k, "mainshock": self.mainshock} for k in kinds
            ],
            "min_interval": [self.min_interval] if self.min_interval else [],
            "pooling": self.pooling or [],
            "groups": [_groups(text) for text in self.groups or []],
            "cutoff": [] if self.cutoff is None else [days_or_duration(self.cutoff)],
            "target_start": [] if self.target_start is None else [self.target_start],
            "reference_magnitude": [m for m in [self.reference_magnitude] if m is not None],
            "completeness": [_completeness(self.completeness)] if self.completeness else [],
            "mainshock": (self.mainshock or []) if decaying else [],
            "truncated": [False] * self.untruncated,
            "k": [] if self.k is None else [days_or_duration(self.k)],
        }
        for name in ("window", "cell", "mc_margin"):
            choices[name] = [] if (value := getattr(self, name)) is None else [value]
        return {name: values for name, values in choices.items() if values}


def days_or_duration(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


def _completeness(text: str) -> Any:
    return tuple(map(days_or_duration, text.split(","))) if "," in text else text


def _groups(text: str) -> str | list[list[str]] | None:
    if "/" in text:
        return [[label.strip() for label in group.split(",")] for group in text.split("/")]
    return None if text == "none" else text


def _named_prior(text: str) -> tuple[str, Any]:
    from quakebayes.inference.priors import parse_prior

    name, equals, prior = text.partition("=")
    if not equals or "(" in name:
        raise QuakeBayesError(f"--prior takes NAME=PRIOR, such as b=1, not {text!r}.")
    return name.strip(), parse_prior(prior)


def is_saved_fit(file: Path) -> bool:
    """By its signature, or by its name if damage has taken that."""
    if not file.is_file() or not os.access(file, os.R_OK):
        return False
    with file.open("rb") as opened:
        return opened.read(4) == b"\x89HDF" or file.suffix == ".nc"


def load_fit(file: Path, *groups: Source | Fitting) -> "Fit":
    """A saved fit, refusing options that it would otherwise ignore."""
    from quakebayes.inference.storage import load

    if flags := as_flags({k: v for group in groups for k, v in vars(group).items()}):
        raise QuakeBayesError(f"{file.name} is a saved fit, so {flags} cannot apply to it.")
    return load(file)
