"""Compile with Numba, and keep the machine code in the package's cache.

Numba's own cache misses a change in a function or constant that comes from another file, raises an
error if a file is damaged, and cannot be used where no folder can be written.
"""

import hashlib
import pickle
import platform
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from types import CodeType, FunctionType, ModuleType
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core import serialize
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.dispatcher import Dispatcher

from quakebayes.common import cache
from quakebayes.common.progress import waiting

COMPILING = "Compiling, which is needed only the first time"


def compiled[F: Callable[..., Any]](**options: Any) -> Callable[[F], F]:
    """A decorator like ``numba.njit``. The function divides as NumPy does, and frees the GIL."""

    def decorate(function: F) -> F:
        made: Any = numba.njit(error_model="numpy", nogil=True, **options)(function)
        if made is not function:  # it is, if Numba is switched off
            made._cache = OnDisk(lambda: fingerprint(made))
            made._compiler.compile = waiting(COMPILING)(made._compiler.compile)
        return made

    return decorate


class OnDisk(NullCache):
    """Numba's interface to a cache. ``identity`` must change whenever the code would."""

    def __init__(self, identity: Callable[[], str]) -> None:
        self._identity = identity

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        target_context.refresh()
        if (content := cache.read(self._key(sig, target_context))) is None:
            return None
        with suppress(Exception):  # it may refer to something that this process cannot import
            return CompileResult._rebuild(target_context, *pickle.loads(content))
        return None

    def save_overload(self, sig: Any, cres: Any) -> None:
        # Otherwise the code holds addresses that are valid in this process only.
        if not (cres.library.has_dynamic_globals or cres.lifted):
            cache.write(self._key(sig, cres.target_context), serialize.dumps(cres._reduce()))

    def _key(self, signature: Any, context: Any) -> str:
        versions = [module.__version__ for module in (numba, llvmlite, np)]
        machine = sys.version, platform.libc_ver(), context.codegen().magic_tuple()
        names = ("OPT", "BOUNDSCHECK", "LOOP_VECTORIZE", "SLP_VECTORIZE", "USING_SVML")
        switches = [str(getattr(numba.config, name, None)) for name in names]
        return repr((self._identity(), str(signature), versions, machine, switches))


def fingerprint(function: Any) -> str:
    """Of a function's code, and of all the constants and functions that it uses."""
    return hashlib.sha256(repr(list(_parts(function, (), set()))).encode()).hexdigest()


def _parts(value: Any, names: tuple[str, ...], seen: set[int]) -> Iterator[Any]:
    """``names`` are those in the function that refers to ``value``."""
    if isinstance(value, Dispatcher):
        yield from _parts((value.targetoptions, value.py_func), names, seen)
    elif isinstance(value, FunctionType) and value.__module__.startswith("numba."):
        yield value.__qualname__
    elif isinstance(value, FunctionType):
        yield value.__module__, value.__qualname__
        if id(value) not in seen:
            seen.add(id(value))
            names = tuple(_names(value.__code__))
            cells = [cell.cell_contents for cell in value.__closure__ or ()]
            used = {name: value.__globals__[name] for name in names if name in value.__globals__}
            yield from _parts((value.__code__, value.__defaults__, cells, used), names, seen)
    elif isinstance(value, CodeType):
        yield value.co_code, value.co_names, value.co_varnames, value.co_exceptiontable
        yield from _parts(value.co_consts, names, seen)
    elif isinstance(value, ModuleType):
        yield value.__name__
        if value.__name__.startswith("quakebayes."):
            yield from _parts({k: v for k, v in vars(value).items() if k in names}, names, seen)
    elif isinstance(value, np.ndarray):
        yield str(value.dtype), value.shape, value.tobytes()
    elif isinstance(value, dict):
        yield from _parts(sorted(value.items(), key=lambda item: item[0]), names, seen)
    elif isinstance(value, set | frozenset):
        yield sorted(map(repr, value))
    elif isinstance(value, list | tuple):
        yield len(value), getattr(value, "_fields", None)
        for item in value:
            yield from _parts(item, names, seen)
    else:
        yield repr(value), getattr(value, "_fields", None)


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _names(inner)
