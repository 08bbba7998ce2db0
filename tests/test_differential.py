import random
import subprocess
import sys

import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from tests import differential, fuzz
from tests.models import ROOT


@settings(max_examples=8, phases=[Phase.generate])  # shrinking a model takes minutes
@given(st.randoms(use_true_random=False))
def test_everything_agrees_with_the_reference(rng):
    differential.compare(rng)


@pytest.mark.parametrize("first", [0, 25])
def test_more_models_without_type_checks(first):
    command = [sys.executable, "-m", "tests.differential", str(first), "25"]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


def test_a_wrong_engine_would_be_noticed(monkeypatch):
    from essm_lang.backends import llvm_text

    monkeypatch.setitem(llvm_text._COMPARISONS, "lt", "sle")
    with pytest.raises(AssertionError):
        for seed in range(40):
            differential.compare(random.Random(seed))


@pytest.mark.parametrize("first", [0, 40])
def test_a_mutated_file_gives_a_result_or_a_diagnostic(first):
    outcomes = {fuzz.attempt(fuzz.mutated(seed)) for seed in range(first, first + 40)}
    assert outcomes == {"result", "diagnostic"}
