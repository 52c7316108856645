"""How kernels are compiled and cached.

numba's own cache goes stale when a function that a kernel calls changes in another file. Here a
kernel's cache is keyed by the text of its module and of every solver module that one imports.
"""

import functools
import hashlib
import os
import re
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib.util import resolve_name
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import caching, event, types

from .pipeline import HelperCompiler, KernelCompiler

Function = TypeVar("Function", bound=Callable[..., Any])

_IMPORT = re.compile(r"^from (\.[\w.]*) import", re.MULTILINE)
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    "_nrt": False,
}
_HELPER: dict[str, Any] = {**_OPTIONS, "no_cpython_wrapper": True, "pipeline_class": HelperCompiler}


wide = cast(Callable[[Any], int], np.int64)
"""Converts any integer to a signed one of 64 bits. In a kernel, `int` does not do that."""


def kernel(function: Function) -> Function:
    """Compile and cache a function that Python calls. It releases the GIL and cannot allocate: pass it its arrays.

    Without allocation numba needs no reference counts, which otherwise cost more than a move does.
    """
    return _cached(numba.njit(pipeline_class=KernelCompiler, **_OPTIONS)(function))


def routine(function: Function) -> Function:
    """Compile a function that only kernels call."""
    return _with_plain_arguments(numba.njit(**_HELPER)(function))


def inline(function: Function) -> Function:
    """Compile a small function that only kernels call, and always inline it."""
    return _with_plain_arguments(numba.njit(forceinline=True, **_HELPER)(function))


def _with_plain_arguments(dispatcher: Any) -> Any:
    """Stop numba from compiling a function again for each constant and each width of integer that it is called with."""
    template_for = dispatcher.get_call_template

    def plain(kind: Any) -> Any:
        kind = types.unliteral(kind)
        return types.int64 if isinstance(kind, types.Integer) and kind.bitwidth < 64 else kind

    dispatcher.get_call_template = lambda arguments, named: template_for(tuple(map(plain, arguments)), named)
    return dispatcher


@contextmanager
def announcing_compiles(announce: Callable[[str], None] | None) -> Iterator[None]:
    """Call `announce` once, if anything in this block has to be compiled."""

    class Listener(event.Listener):
        def on_start(self, _: object) -> None:
            nonlocal announce
            if announce:
                place = cache_directory()
                later = f"later runs load it from {place}" if place else "set RETAKT_CACHE_DIR to keep it"
                announce(f"compiling the engine, which takes a minute or two; {later}")
                announce = None

        def on_end(self, _: object) -> None:
            pass

    with event.install_listener("numba:compile", Listener()):
        yield


@functools.cache
def cache_directory() -> Path | None:
    """Return the first of the usual cache directories that is writable. numba needs that even to read the cache."""
    named = (os.environ.get(name) for name in ("RETAKT_CACHE_DIR", "CACHE_DIRECTORY", "NUMBA_CACHE_DIR"))
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111 (never raises)
    for place in (*filter(None, named), f"{home}/retakt"):
        try:
            Path(place).mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=place).close()
        except OSError:
            continue
        return Path(place)
    return None


@functools.cache
def _source(module: str) -> str:
    return Path(str(sys.modules[module].__file__)).read_text(encoding="utf-8")


@functools.cache
def _fingerprint(module: str) -> str:
    modules = [module]
    for name in modules:
        imported = (resolve_name(other, sys.modules[name].__package__) for other in _IMPORT.findall(_source(name)))
        modules += [other for other in imported if other not in modules and other in sys.modules]
    text = "".join([numba.__version__, str(numba.config.BOUNDSCHECK), *map(_source, modules)])
    return hashlib.sha256(text.encode()).hexdigest()[:16]


class _Locator(caching._CacheLocator):
    def __init__(self, function: Callable[..., Any], path: str) -> None:
        self._module = function.__module__
        self._py_file = path

    def get_cache_path(self) -> str:
        return f"{cache_directory()}/{self._module}-{_fingerprint(self._module)}"

    def get_source_stamp(self) -> str:
        return _fingerprint(self._module)

    def get_disambiguator(self) -> str:
        return "0"

    @classmethod
    def from_function(cls, function: Callable[..., Any], path: str) -> "_Locator":
        return cls(function, path)


class _CacheImpl(caching.CompileResultCacheImpl):
    _locator_classes = (_Locator,)


class _Cache(caching.FunctionCache):
    _impl_class = _CacheImpl


def _cached(dispatcher: Any) -> Any:
    if cache_directory() is not None and not numba.config.DISABLE_JIT:
        dispatcher._cache = _Cache(dispatcher.py_func)
    return dispatcher
