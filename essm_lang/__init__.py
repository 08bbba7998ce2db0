"""A small language for state-space problems, with fast search and proofs."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from essm_lang.api import check, explore, load, loads, solve, validate
    from essm_lang.diagnostics import EssmError, Fault
    from essm_lang.model import Problem, Result

__all__ = [
    "EssmError",
    "Fault",
    "Problem",
    "Result",
    "check",
    "explore",
    "load",
    "loads",
    "solve",
    "validate",
]
_HOMES = {"EssmError": "diagnostics", "Fault": "diagnostics", "Problem": "model", "Result": "model"}


def __getattr__(name: str) -> object:
    """Imports on first use, so that the command does not wait for the API's type checks."""
    from importlib import import_module

    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES.get(name, 'api')}"), name)


def __dir__() -> list[str]:
    return __all__
