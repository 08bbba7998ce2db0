"""Where the tests find their models."""

from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
FOLDERS = [ROOT / "problems", ROOT / "tests" / "cases"]


def path(name):
    files = [folder / f"{name.removesuffix('.essm')}.essm" for folder in FOLDERS]
    return next(file for file in files if file.exists())
