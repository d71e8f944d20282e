"""From the command's model options, or from saved files, to fits."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from quakebayes.cli.options import Source, as_flags, option
from quakebayes.common.errors import QuakeBayesError, unknown
from quakebayes.inference import registry

if TYPE_CHECKING:
    from quakebayes.inference.fit import Fit
    from quakebayes.inference.model import Model

_MODEL, _SAMPLING = "Model", "Sampling"

Mc = Annotated[float | None, option(_MODEL, "Magnitude of completeness; estimated if omitted.")]
Seed = Annotated[int | None, option(_SAMPLING, "The same seed gives the same result.")]
Names = Annotated[list[str] | None, option(_MODEL, f"One of {', '.join(registry.MODELS)}.", "NAME")]
Priors = Annotated[
    list[str] | None, option(_MODEL, "Such as 'b=Normal(mu=1, sigma=0.1)' or b=1.", "NAME=PRIOR")
]


@dataclass(frozen=True)
class Fitting:
    """Which models to fit, and how."""

    model: Names = None
    mc: Mc = None
    prior: Priors = None
    seed: Seed = None
    draws: Annotated[int | None, option(_SAMPLING, "Draws kept in each chain; 1000.")] = None
    tune: Annotated[int | None, option(_SAMPLING, "Tuning draws in each chain; 1000.")] = None
    chains: Annotated[int | None, option(_SAMPLING, "Number of chains; 4.")] = None
    target_accept: Annotated[float | None, option(_SAMPLING, "0.9; raise if draws diverge.")] = None

    def fits(self, file: Path | None, source: Source, default: Sequence[str]) -> dict[str, "Fit"]:
        """A fit of each model named, or of the ``default`` ones."""
        catalog = source.catalog(file)
        names = ("draws", "tune", "chains", "target_accept")
        sampler = {name: value for name in names if (value := getattr(self, name)) is not None}
        models = self._models(self.model or default)

        from quakebayes.inference.sampling import settle_seed

        seed = settle_seed(self.seed)  # one for all, so that --seed reproduces them
        return {name: model.fit(catalog, seed, **sampler) for name, model in models.items()}

    def one_fit(self, file: Path | None, source: Source) -> "Fit":
        """The fit saved in ``file``, or else a new one to the catalogue there."""
        if file is not None and is_saved_fit(file):
            return load_fit(file, source, self)
        if self.model and len(self.model) > 1:
            raise QuakeBayesError("Give one --model, or use the compare command.")
        [fit] = self.fits(file, source, ["gutenberg-richter"]).values()
        return fit

    def _models(self, names: Sequence[str]) -> dict[str, "Model[Any]"]:
        """Each option and prior goes to the models that have it; one that none has is an error."""
        classes = {name: registry.model_class(name) for name in names}
        options: dict[str, Any] = {} if self.mc is None else {"mc": self.mc}
        accepted = {name: {f.name for f in fields(cls)} for name, cls in classes.items()}
        for key in options.keys() - set().union(*accepted.values()):
            raise QuakeBayesError(f"--{key} does not apply to {' or '.join(names)}.")
        models = {
            name: cls(**{key: value for key, value in options.items() if key in accepted[name]})
            for name, cls in classes.items()
        }
        priors = dict(map(_named_prior, self.prior or []))
        known = [key for model in models.values() for key in model.priors]
        for key in priors.keys() - known:
            raise unknown("parameter", key, known)
        return {
            name: replace(model, priors={k: v for k, v in priors.items() if k in model.priors})
            for name, model in models.items()
        }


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
