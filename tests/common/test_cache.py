import os
import subprocess
import sys
import types
from concurrent.futures import ThreadPoolExecutor

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from quakebayes.common import cache
from quakebayes.common.compilation import compiled, fingerprint

posix = pytest.mark.skipif(not hasattr(os, "geteuid"), reason="needs owners and modes of files")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("QUAKEBAYES_CACHE", str(tmp_path))
    return cache.folder()


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.binary(min_size=1), st.integers(0, 1000), st.booleans())
def test_any_damage_is_a_miss(folder, content, place, cut):
    cache.write("key", content)
    assert cache.read("key") == content
    [file] = folder.iterdir()
    stored = bytearray(file.read_bytes())
    place %= len(stored)
    stored[place] ^= 1
    file.write_bytes(stored[:place] if cut else stored)
    assert cache.read("key") is None


def test_a_file_does_not_serve_under_the_name_of_another():
    cache.write("one", b"1")
    cache._path("one").rename(cache._path("two"))
    assert cache.read("two") is None


@posix
def test_only_private_files_are_written_or_used(folder, monkeypatch):
    cache.write("key", b"code")
    [file] = folder.iterdir()
    assert (folder.stat().st_mode & 0o777, file.stat().st_mode & 0o777) == (0o700, 0o600)
    file.chmod(0o666)
    assert cache.read("key") is None
    file.chmod(0o600)
    assert cache.read("key") == b"code"
    folder.chmod(0o777)
    cache.write("other", b"code")
    assert list(folder.iterdir()) == [file]
    monkeypatch.setattr(os, "geteuid", lambda: file.stat().st_uid + 1)
    assert cache.read("key") is None


def test_a_reader_beside_writers_always_gets_a_whole_file(folder):
    contents = [bytes([n]) * 200_000 for n in range(4)]
    cache.write("key", contents[0])

    def turn(n):
        cache.write("key", contents[n % 4])
        return cache.read("key")

    with ThreadPoolExecutor(4) as pool:
        assert all(found in contents for found in pool.map(turn, range(60)))
    assert len(list(folder.iterdir())) == 1


def test_the_files_used_last_are_kept(monkeypatch):
    monkeypatch.setattr(cache, "_MOST_BYTES", 2500)
    for age, key in enumerate("ab"):
        cache.write(key, bytes(1000))
        os.utime(cache._path(key), (age, age))
    cache.read("a")
    cache.write("c", bytes(1000))
    assert [cache.read(key) is not None for key in "abc"] == [True, False, True]


def kernel(factor):
    """A function that takes a constant through a function of another module."""
    other = types.ModuleType("quakebayes.other")
    vars(other).update(FACTOR=factor, compiled=compiled)
    exec("@compiled()\ndef scale(x): return FACTOR * x", vars(other))
    names = {"__name__": __name__, "other": other, "compiled": compiled}
    exec("@compiled()\ndef outer(x): return other.scale(x) + 1", names)
    return names["outer"]


def test_code_is_reused_unless_anything_in_it_has_changed_or_it_is_damaged(folder):
    def run(factor):
        function = kernel(factor)
        return function(10), sum(function.stats.cache_hits.values())

    assert [run(2), run(2), run(3)] == [(21, 0), (21, 1), (31, 0)]
    for file in folder.iterdir():
        file.write_bytes(file.read_bytes()[:-100])
    assert [run(2), run(2)] == [(21, 0), (21, 1)]
    assert fingerprint(kernel(2)) == fingerprint(kernel(2)) != fingerprint(kernel(2.0))


def test_a_default_fit_needs_neither_a_home_folder_nor_nutpie_nor_jax(tmp_path):
    (tmp_path / "file").touch()
    unset = ("QUAKEBAYES_CACHE", "XDG_CACHE_HOME", "PYTENSOR_FLAGS")
    environment = {name: value for name, value in os.environ.items() if name not in unset}
    code = (
        "import sys, quakebayes as qb;"
        "fit = qb.GutenbergRichter(3.2).fit(qb.datasets.ridgecrest(), 1);"
        "print(fit.converged, bool({'nutpie', 'jax'} & sys.modules.keys()))"
    )
    environment["HOME"] = str(tmp_path / "file" / "home")
    done = subprocess.run([sys.executable, "-c", code], env=environment, capture_output=True)
    assert done.stdout.split() == [b"True", b"False"], done.stderr
