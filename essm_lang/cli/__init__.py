"""The `essm` command."""

import atexit
import gc
import io
import os
import sys
from collections.abc import Sequence
from importlib import import_module


def main(arguments: Sequence[str] | None = None) -> int:
    if arguments is None:
        gc.set_threshold(200_000)  # the compiler makes many small objects and few cycles
        atexit.register(gc.freeze)  # and sweeping them at the end would take a tenth of a small run
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # or numpy starts one for each core
    arguments = sys.argv[1:] if arguments is None else list(arguments)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        return _run(arguments)
    except KeyboardInterrupt:
        if "--json" in arguments:
            print('{"status": "interrupted", "stored": 0, "expanded": 0}')
        else:
            print("Interrupted.", file=sys.stderr)
        return 130


def _run(arguments: list[str]) -> int:
    from essm_lang.cli.arguments import parser
    from essm_lang.cli.output import Output
    from essm_lang.diagnostics import Diagnostic, EssmError

    output = Output(as_json="--json" in arguments)
    try:
        options = parser(arguments[0] if arguments else None).parse_args(
            list(map(_as_typed, arguments))
        )
        code: int = import_module(f"essm_lang.cli.{options.module}").run(options, output)
    except EssmError as problem:
        output.errors(problem.diagnostics)
        return 2
    except MemoryError:
        output.errors([Diagnostic("there is not enough memory to compile this file")])
        return 2
    return code


def _as_typed(argument: str) -> str:
    """Under the C locale, UTF-8 in a `-D` arrives as loose bytes. A path must stay as it is."""
    if argument.isascii() or os.path.exists(argument):
        return argument
    return (
        os.fsencode(argument).decode("utf-8", "surrogateescape") if os.name == "posix" else argument
    )
