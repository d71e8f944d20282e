"""What the report asks of a subject, and what the subject gives back."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from quakebayes.common.blocks import Block
from quakebayes.common.durations import Duration
from quakebayes.inference.fit import Fit


@dataclass(frozen=True)
class Request:
    """The user's choices. What is ``None`` or empty is chosen to suit the catalogue."""

    seed: int
    mc: float | None = None
    horizons: Sequence[Duration] = ()
    magnitudes: Sequence[float] = ()
    progressbar: bool = True


@dataclass
class Contribution:
    """Plain ``findings`` for the top of the page, the section's ``blocks``, and its ``fits``."""

    findings: list[str] = field(default_factory=list)
    blocks: list[Block] = field(default_factory=list)
    fits: dict[str, Fit] = field(default_factory=dict)
