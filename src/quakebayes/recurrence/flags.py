"""The command's options for renewal models."""

from collections.abc import Mapping
from typing import Any

from quakebayes.common.errors import QuakeBayesError
from quakebayes.inference.flags import MODEL_PANEL, Flag

_PANEL = "Renewal models"


def _loadings(given: Mapping[str, Any]) -> list[dict[str, Any] | None]:
    kinds, mainshock = given.get("loading", ["omori"]), given.get("mainshock")
    if bool(mainshock) != any(kind != "none" for kind in kinds):
        raise QuakeBayesError("--mainshock and a --loading other than none go together.")
    return [None if kind == "none" else {"kind": kind, "mainshock": mainshock} for kind in kinds]


def _groups(text: str) -> str | list[list[str]] | None:
    if "/" in text:
        return [[label.strip() for label in group.split(",")] for group in text.split("/")]
    return None if text == "none" else text


MIN_INTERVAL = Flag("min_interval", str, _PANEL, "Merge events closer than this, such as 1d.")

FLAGS = {
    "renewal": (
        Flag("law", list[str], MODEL_PANEL, "Renewal: bpt, lognormal, weibull, gamma, poisson."),
        Flag(
            "loading",
            list[str],
            _PANEL,
            "none, omori, step, exponential or afterslip.",
            read=_loadings,
        ),
        Flag(
            "mainshock",
            list[str],
            _PANEL,
            "Its time, UTC. It implies Omori loading.",
            argument="loading",
            read=_loadings,
        ),
        MIN_INTERVAL,
        Flag("pooling", list[str], _PANEL, "none or partial."),
        Flag(
            "groups",
            list[str],
            _PANEL,
            "none, a column, or such as '1,2,3/4,5'.",
            read=lambda given: [_groups(text) for text in given["groups"]],
        ),
        Flag("irregular", bool, _PANEL, "Let a share of the intervals be irregular."),
        Flag("missed", bool, _PANEL, "Let intervals hide missed events."),
        Flag("ending", bool, _PANEL, "Let sequences end."),
        Flag(
            "by_sequence",
            list[str],
            _PANEL,
            "loading or aperiodicity; repeatable. It needs --pooling partial.",
            read=lambda given: [given["by_sequence"]],
        ),
        Flag("by_magnitude", bool, _PANEL, "Let the pooled means depend on magnitude."),
    ),
    "repeaters": (
        Flag(
            "mainshock",
            list[str],
            _PANEL,
            "With --model repeaters, it implies afterslip.",
            read=lambda given: [given["mainshock"]],
        ),
        MIN_INTERVAL,
    ),
}
