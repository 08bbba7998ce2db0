"""Where the tests find their models, and how they run the command on them."""

import json
import signal
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
FOLDERS = [ROOT / "problems", ROOT / "tests" / "cases", ROOT / "benchmarks" / "models"]


def path(name):
    files = [folder / f"{name.removesuffix('.essm')}.essm" for folder in FOLDERS]
    return next(file for file in files if file.exists())


def command(*arguments):
    return [sys.executable, "-m", "essm_lang", *map(str, arguments)]


def run(*arguments, **options):
    """The command in its own process, where run-time type checks do not slow it down."""
    options = {"capture_output": True, "encoding": "utf-8", "timeout": 120} | options
    return subprocess.run(command(*arguments), **options)


def hear_ctrl_c():
    """For `preexec_fn`: a test run in the background would pass on that it ignores Ctrl-C."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)


def answer(*arguments, **options):
    done = run(*arguments, "--json", **options)
    assert "Traceback" not in done.stderr, done.stderr
    return json.loads(done.stdout) | {"exit": done.returncode}
