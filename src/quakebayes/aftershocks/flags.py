"""The command's options for the models of the rate."""

from collections.abc import Mapping
from typing import Any

from quakebayes.inference.flags import MC, Flag, number_or_text

_PANEL = "Models of the rate"


def read_completeness(given: Mapping[str, Any]) -> list[Any]:
    text = given["completeness"]
    return [tuple(map(number_or_text, text.split(","))) if "," in text else text]


TARGET_START = Flag("target_start", str, _PANEL, "Earlier events only trigger.", "TIME")
_SHARED = (
    MC,
    TARGET_START,
    Flag("completeness", str, _PANEL, "varying, or such as 4.5,0.75.", read=read_completeness),
)
_REFERENCE = Flag(
    "reference_magnitude",
    float,
    _PANEL,
    "Magnitude at which the productivity K is defined. Default: mc.",
)
_MAINSHOCK = Flag("mainshock", list[str], _PANEL, "For aftershocks, the time of the mainshock.")
REGIME = Flag(
    "regime",
    str,
    _PANEL,
    "Take the priors from other sequences: global, subduction, california, or a file.",
    "NAME",
)
MIN_MAINSHOCK = Flag(
    "min_mainshock", float, _PANEL, "Find a sequence for each mainshock of this magnitude or more."
)

FLAGS = {
    "etas": (*_SHARED, _REFERENCE, REGIME),
    "generic-etas": (*_SHARED, _REFERENCE, REGIME, _MAINSHOCK),
    "reasenberg-jones": (*_SHARED, REGIME, _MAINSHOCK),
    "omori-utsu": (*_SHARED, _MAINSHOCK),
    "poisson-process": _SHARED,
}
