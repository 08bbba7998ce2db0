"""Known answers, from Table 1 of the paper and from independent searches."""

import json
import shlex

import pytest

from tests.models import ROOT, answer, path

ROWS = json.loads((ROOT / "tests/cases/expected.json").read_text())


def engines(row):
    if row["args"].startswith("check") or row["group"] == "large":
        return [None]
    return ["python", "native"]


def assert_matches(found, expected):
    if isinstance(expected, dict) and "at most" in expected:
        assert found <= expected["at most"]
    elif isinstance(expected, dict):
        for key, value in expected.items():
            assert_matches(found[key], value)
    else:
        assert found == expected


@pytest.mark.parametrize(
    ("row", "engine"),
    [pytest.param(row, one, id=f"{row['args']} {one}") for row in ROWS for one in engines(row)],
)
def test_case(row, engine, tmp_path):
    command, file, *options = shlex.split(row["args"])
    found = answer(command, path(file), *options, *["--engine", engine] * bool(engine))
    assert_matches(found, row["expect"] | {"exit": row["exit"]})
    if found["status"] == "solved" and engine == "native" and "queens" not in file:
        params = [
            word for at, word in enumerate(options) if "-D" in options[max(at - 1, 0) : at + 1]
        ]
        replayed = answer("validate", path(file), "-", *params, input=json.dumps(found))
        assert (replayed["status"], replayed["cost"]) == ("valid", found["cost"])
