import pickle
import subprocess
import sys
from fractions import Fraction

import pytest

import essm_lang
from essm_lang import Problem
from tests.models import ROOT, path


def doubling(**changes):
    parts = {"known": [1], "initial": lambda s: s == 1, "goal": lambda s: s == 100}
    return Problem(**parts | {"forward": [lambda s: [s + 1], lambda s: [s * 2]]} | changes)


def test_exports():
    assert all(getattr(essm_lang, name) for name in essm_lang.__all__)
    assert not hasattr(essm_lang, "compile_source")


def test_a_file_is_five_plain_callables():
    problem = essm_lang.load(path("queens_both_ways"), params={"n": 5})
    start = problem.known[0]
    assert (problem.initial(start), problem.goal(start)) == (True, False)
    [after] = problem.forward[1](start)
    assert after.board[0] == after["board"][0] == (False, True, False, False, False)
    assert (problem.forward[0](after), problem.backward[1](after)) == ([], [start])
    assert (len(problem.forward), problem.forward[-1].args) == (25, (5, 5))
    assert len({start, after, problem.known[0]}) == 2


def test_loaded_callables_serve_a_hand_built_problem():
    jugs = essm_lang.load(path("jugs"))
    result = essm_lang.solve(Problem(jugs.known, jugs.initial, jugs.goal, jugs.forward))
    assert (result.length, result.stored, result.steps[0].operator) == (6, 14, "fill_big")
    leaky = essm_lang.load(path("overflow"))
    result = essm_lang.solve(Problem(leaky.known, leaky.initial, leaky.goal, leaky.forward))
    assert (result.status, len(result.steps), result.line) == ("fault", 3, 7)


def test_params_are_python_values():
    text = 'enum E: a, b\nparam e = a\nparam m: array[1..2] of char = "ab"\nparam s = {1}\nparam t = false\n'
    text += 'var x: bool\ninitial: x == (e == b and m == "#\\"" and s == {2, -3} and t)\nforward f: pass'
    assert essm_lang.loads(text, {"e": "b", "m": '#"', "s": {2, -3}, "t": True}).known[0].x
    with pytest.raises(TypeError, match="params"):
        essm_lang.loads(text, {"t": 1.5})


def test_hand_built_problems():
    assert (essm_lang.solve(doubling()).length, essm_lang.solve(doubling(), "bfs").optimal) == (
        8,
        True,
    )
    halves = [lambda s: [s // 2] * (s % 2 == 0), lambda s: [s - 1] * (s > 1)]
    result = essm_lang.solve(doubling(known=[100], forward=[], backward=halves))
    assert [step.direction for step in result.steps] == ["backward"] * 8
    assert (
        essm_lang.validate(doubling(known=[1, 100], forward=[], backward=halves), result).length
        == 8
    )
    priced = doubling(cost=lambda s, t: Fraction(1, 2) if t == s + 1 else 100)
    assert essm_lang.solve(priced, "ucs").cost == Fraction(99, 2)
    assert essm_lang.solve(doubling(goal=lambda s: s < 0), max_states=50).limit == "states"


def test_none_is_a_state_like_any_other():
    problem = Problem([0], lambda s: s == 0, lambda s: s is None, [lambda s: [None]])
    assert essm_lang.solve(problem, "ucs").length == essm_lang.solve(problem).length == 1


WRONG = [
    (lambda: doubling(initial=1), "`initial`"),
    (lambda: doubling(known=[[1]]), "`known"),
    (lambda: doubling(forward=[3]), "`forward"),
    (lambda: doubling(forward=len), "`forward`"),
    (lambda: essm_lang.solve(doubling(forward=[lambda s: s + 1])), r"`forward\[0\]`"),
    (lambda: essm_lang.solve(doubling(forward=[lambda s: [[s]]])), "hashable"),
    (lambda: essm_lang.solve(doubling(cost=lambda s, t: "1"), "ucs"), "`cost`"),
    (lambda: essm_lang.solve("jugs.essm"), "`problem`"),
    (lambda: essm_lang.solve(doubling(), max_states="9"), "`max_states`"),
    (lambda: essm_lang.loads(b""), "`text`"),
]


def try_wrong_types():
    for attempt, name in WRONG:
        with pytest.raises(TypeError, match=name):
            attempt()


def test_wrong_types_name_the_argument():
    """In a process of its own, where the checks over the whole package do not get there first."""
    script = "from tests.test_api import try_wrong_types; try_wrong_types()"
    assert subprocess.run([sys.executable, "-c", script], cwd=ROOT).returncode == 0


def test_one_exception_carries_every_diagnostic():
    with pytest.raises(essm_lang.EssmError) as raised:
        essm_lang.loads("var x: bool\ninitial: y\nforward f: x = 3")
    copy = pickle.loads(pickle.dumps(raised.value))
    assert [(found.line, found.column) for found in copy.diagnostics] == [(2, 10), (3, 16)]


def test_notebook_displays_keep_text_as_text():
    problem = essm_lang.load(path("lights"))
    result = essm_lang.solve(problem)
    assert result._repr_html_().count('class="grid"') == 6
    assert problem.known[0]._repr_html_().count("<td") == 9 + 2
    assert "press(row, col)" in problem._repr_html_()
    assert "antisymmetric" in essm_lang.check(problem)._repr_html_()
    assert "stops short" in essm_lang.validate(problem, "")._repr_html_()
    tag = "<img src=x>"
    odd = Problem([tag], bool, bool, [lambda s: []], name=tag)
    for html in (odd._repr_html_(), essm_lang.solve(odd)._repr_html_()):
        assert "<img" not in html and "&lt;img" in html
