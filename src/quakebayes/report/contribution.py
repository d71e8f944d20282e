"""What the report asks of a subject, and what the subject gives back."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from quakebayes.catalog.times import TimeLike
from quakebayes.common.blocks import Block
from quakebayes.common.durations import Duration
from quakebayes.common.text import listing
from quakebayes.inference.checks import Checks
from quakebayes.inference.fit import Fit


@dataclass(frozen=True)
class Request:
    """The user's choices. What is ``None`` or empty is chosen to suit the catalogue."""

    seed: int
    mc: float | None = None
    horizons: Sequence[Duration] = ()
    magnitudes: Sequence[float] = ()
    progressbar: bool = True
    mainshock: TimeLike | None = None
    min_interval: Duration | None = None
    spring_block: bool = False


@dataclass
class Contribution:
    """Plain ``findings`` for the top of the page, the section's ``blocks``, and its ``fits``."""

    findings: list[str] = field(default_factory=list)
    blocks: list[Block] = field(default_factory=list)
    fits: dict[str, Fit] = field(default_factory=dict)


def checks_finding(name: str, checks: Checks) -> str:
    by_verdict = {
        phrase: [check.name for check in checks if check.verdict == verdict]
        for verdict, phrase in (("fail", "fails on"), ("warn", "has a warning on"))
    }
    doubts = [f"{phrase} {listing(which)}" for phrase, which in by_verdict.items() if which]
    passed = sum(check.verdict == "pass" for check in checks)
    finding = f"{name} passes {passed} of its {len(checks)} checks."
    return finding + (f" It {', and '.join(doubts)}." if doubts else "")
