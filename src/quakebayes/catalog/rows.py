"""Rows on their way from a source to a catalogue."""

from dataclasses import dataclass, field

import pandas as pd

from quakebayes.catalog.account import Account
from quakebayes.common.errors import QuakeBayesError
from quakebayes.common.text import count


@dataclass
class Rows:
    """What a reader hands over: a frame indexed by line number, and the lines at fault.

    ``timezone`` is the zone that the format itself prescribes, if any.
    """

    frame: pd.DataFrame
    format: str
    timezone: str | None = None
    faults: dict[int, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def flag(self, values: pd.Series, bad: pd.Series, problem: str) -> None:
        """Record a fault for each ``bad`` row; ``{}`` in ``problem`` stands for its value."""
        for line, value in values[bad].items():
            shown = "an empty value" if pd.isna(value) else repr(str(value)[:40])
            self.faults.setdefault(line, problem.replace("{}", shown))

    def without_faults(self, account: Account, *, skip: bool) -> tuple[pd.DataFrame, Account]:
        """The sound rows. Faults are an error unless the user asked to ``skip`` them."""
        if not self.faults:
            return self.frame, account
        line = min(self.faults)
        first = f"{'row' if self.format == 'DataFrame' else 'line'} {line}: {self.faults[line]}"
        if len(self.faults) == account.rows:
            raise QuakeBayesError(f"{account.source}, {first}. No row can be read.")
        if not skip:
            raise QuakeBayesError(
                f"{account.source}, {first}. {count(len(self.faults), 'row')} cannot be read: "
                "correct the source, or leave such rows out with skip_bad_rows=True."
            )
        account = account._drop("unreadable", len(self.faults))._warn(
            f"Skipped {count(len(self.faults), 'unreadable row')}, the first at {first}."
        )
        return self.frame.drop(index=list(self.faults), errors="ignore"), account
