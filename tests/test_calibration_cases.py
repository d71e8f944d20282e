"""The calibration is too slow for the tests, so only its list of cases is checked here."""

import runpy
from pathlib import Path

from quakebayes.aftershocks.space_time import simulation
from quakebayes.inference import registry

SCRIPT = Path(__file__).parents[1] / "benchmarks" / "calibration.py"


def test_every_model_has_a_case_and_no_case_replaces_another(monkeypatch):
    # The script lowers this limit, and monkeypatch restores it.
    monkeypatch.setattr(simulation, "MAX_EVENTS", simulation.MAX_EVENTS)
    script = runpy.run_path(str(SCRIPT))
    every = script["EVERY"]
    groups = [script[group] for group in ("CASES", "RECURRENCE", "SPACE_TIME", "LONG_TERM")]
    assert [name for g in groups for name, case in g.items() if every[name] is not case] == []
    models = {type(case.model) for name, case in every.items() if name != script["CONTROL"]}
    assert {registry.name_of(model) for model in models} == set(registry.MODELS)
