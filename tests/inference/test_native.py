"""Compiled log densities, and their reuse."""

from collections import deque

import numpy as np
import pymc as pm
import pytest

from quakebayes.common import cache
from quakebayes.inference.samplers import native
from quakebayes.inference.specification.coordinates import Coordinates
from quakebayes.inference.specification.graph import Graph


def in_a_new_process(centres, weight, monkeypatch):
    """Whether the code came from the disk. Its values must be those of a closed form."""
    monkeypatch.setattr(native, "_recent", deque())
    with pm.Model(coords={"each": range(len(centres))}) as model:
        offsets = pm.Flat("x", dims="each") - pm.Data("centres", centres)
        pm.Potential("bowl", -weight * (offsets**2).sum())
    point = np.full(len(centres), 0.5)
    density = native.native(Graph.of(model, [], Coordinates()), point)
    value, gradient = density(point)
    assert value == pytest.approx(-weight * ((point - centres) ** 2).sum())
    np.testing.assert_allclose(gradient, -2 * weight * (point - centres))
    return bool(density.function.cache_hits)


def test_code_serves_data_of_any_size_and_never_another_model(tmp_path, monkeypatch):
    monkeypatch.setenv("QUAKEBAYES_CACHE", str(tmp_path))
    assert not in_a_new_process(np.arange(3.0), 2.5, monkeypatch)
    assert in_a_new_process(np.arange(8.0), 2.5, monkeypatch)
    [file] = cache.folder().iterdir()

    # Even if two models had one key, the wrong code would be noticed.
    keys, foreign = [], file.read_bytes()[32:]
    monkeypatch.setattr(cache, "read", lambda key: keys.append(key) or foreign)
    in_a_new_process(np.arange(3.0), 3.5, monkeypatch)
    assert cache._path(keys[0]) != file
