"""How a posterior is to be sampled, or was."""

from dataclasses import asdict, dataclass
from typing import Any

from quakebayes.common.errors import QuakeBayesError, finite_number, unknown, whole_number

# What a user can ask for. "auto" chooses one of the others, or METROPOLIS or GIBBS.
SAMPLERS = ("auto", "nuts", "smc")
METROPOLIS, GIBBS = "metropolis", "gibbs"


@dataclass(frozen=True)
class Settings:
    draws: int = 1000
    tune: int = 1000
    chains: int = 4
    target_accept: float = 0.9
    method: str = "nuts"

    def __str__(self) -> str:
        chains = f"{self.chains} chains of {self.draws:,} draws"
        if self.method == "smc":
            return f"SMC with tune = {self.tune:,}, then Metropolis, {chains}"
        if self.method == METROPOLIS:
            return f"Metropolis from a fitted proposal with tune = {self.tune:,}, {chains}"
        if self.method == GIBBS:
            return f"Gibbs sweeps over the sequences, {chains} after {self.tune:,} for tuning"
        tuning = f"after {self.tune:,} for tuning, target acceptance {self.target_accept:g}"
        return f"NUTS, {chains} {tuning}"

    @property
    def sampler(self) -> str:
        """What to give to ``fit``, for the same kind of run."""
        return "auto" if self.method in (METROPOLIS, GIBBS) else self.method

    def to_dict(self) -> dict[str, Any]:
        """No method means NUTS."""
        unused = {"smc": "target_accept", GIBBS: "target_accept", "nuts": "method"}.get(self.method)
        return {name: value for name, value in asdict(self).items() if name != unused}

    def __post_init__(self) -> None:
        if self.method not in (*SAMPLERS, METROPOLIS, GIBBS):
            raise unknown("sampler", self.method, SAMPLERS)
        for name, minimum in (("draws", 10), ("tune", 1), ("chains", 1)):
            object.__setattr__(self, name, whole_number(name, getattr(self, name), minimum))
        if not 0 < finite_number("target_accept", self.target_accept) < 1:
            raise QuakeBayesError(
                f"target_accept must be between 0 and 1, not {self.target_accept}."
            )
