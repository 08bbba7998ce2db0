"""Writes specialised core code as Python. The state is one integer: `s` before, and `t` after.

No text from the file gets into the code: every name is made up here, and every value is a number.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from typing import Any

from essm_lang.backends.packed import Packed
from essm_lang.core import build, walk
from essm_lang.core.layout import Layout, width
from essm_lang.core.nodes import (
    Array,
    Assign,
    Check,
    Choose,
    Expr,
    For,
    Load,
    Op,
    Require,
    Statement,
    Store,
    Var,
)
from essm_lang.core.specialise import Run

_TEMPLATES = {
    "sub": "({0} - {1})", "mul": "({0} * {1})", "div": "({0} // {1})", "mod": "({0} % {1})",
    "pow": "({0} ** {1})", "min": "min({0}, {1})", "max": "max({0}, {1})", "abs": "abs({0})",
    "eq": "({0} == {1})", "ne": "({0} != {1})", "lt": "({0} < {1})", "le": "({0} <= {1})",
    "not": "(not {0})", "select": "({1} if {0} else {2})",
    "clamp": "(x if {1} <= (x := {0}) <= {2} else {1})",
}  # fmt: skip
_LONGEST = 20  # CPython limits how deeply an expression nests
_MOST_LOOPS = 16  # and how deeply the loops of one function do


class Text:
    def __init__(self, layout: Layout, explain: bool = False) -> None:
        self.packed, self.explain = Packed(layout), explain
        self.lines: list[str] = []
        self.namespace: dict[str, Any] = {}
        self._indent, self._loops = "", 0
        self._names: dict[object, str] = {}
        self._held: dict[Expr, str] = {}  # expressions whose value is in a variable by now
        self._uses: Counter[Expr] = Counter()

    def line(self, text: str) -> None:
        self.lines.append(self._indent + text)

    @contextmanager
    def suite(self, header: str) -> Iterator[None]:
        self.line(header)
        held, lines = len(self._held), len(self.lines)
        self._indent += " "
        yield
        if len(self.lines) == lines:
            self.line("pass")
        self._indent = self._indent[:-1]
        while len(self._held) > held:
            self._held.popitem()

    def name(self, thing: object) -> str:
        return self._names.setdefault(thing, f"v{len(self._names)}")

    def constant(self, thing: object, value: object) -> str:
        self.namespace[self.name(thing)] = value
        return self.name(thing)

    def count_uses(self, roots: Sequence[Expr]) -> None:
        nodes = walk.postorder(roots, self._held, self.packed.parts)
        self._uses = Counter([*roots, *(part for x in nodes for part in self.packed.parts(x))])

    def hold(self, x: Expr, text: str | None = None) -> str:
        if x not in self._held:
            self.line(f"{self.name(x)} = {text or self.expr(x)}")
            self._held[x] = self.name(x)
        return self._held[x]

    def expr(self, root: Expr) -> str:
        texts: dict[Expr, tuple[str, int]] = {}

        def text(x: Expr) -> tuple[str, int]:
            if isinstance(x, int):
                return (str(x) if x >= 0 else f"({x})"), 0
            return texts.get(x) or (self._held[x], 0)

        for x in walk.postorder([root], self._held, self.packed.parts):
            parts = [text(part) for part in self.packed.parts(x)]
            height = 1 + max((height for _, height in parts), default=0)
            code = self._node(x, [code for code, _ in parts])
            is_stable = isinstance(x, Op) or (isinstance(x, Load) and (x.before or x.array.values))
            if is_stable and (self._uses[x] > 1 or height > _LONGEST):
                self.hold(x, code)
            else:
                texts[x] = code, height
        return text(root)[0]

    def _node(self, x: walk.Node, parts: list[str]) -> str:
        if isinstance(x, Var):
            return self.name(x)
        if isinstance(x, Load):
            return self._load(x, parts[0])
        if x.kind in ("div", "mod") and build.eq(x.args[1], 0) != 0:
            sign, divisor = "//" if x.kind == "div" else "%", f"{self.name(x)}_"
            return f"({parts[0]} {sign} {divisor} if ({divisor} := {parts[1]}) else 0)"
        if x.kind in _TEMPLATES:
            return _TEMPLATES[x.kind].format(*parts)
        mask, pattern, _ = self.packed.masked(x)
        if x.kind == "add":
            parts += [f"((s ^ {pattern:#x}) & {mask:#x}).bit_count()"] * bool(mask)
            return f"({' + '.join(parts)})" if len(parts) < 12 else f"sum(({', '.join(parts)}))"
        test = f"s & {mask:#x} {'==' if x.kind == 'and' else '!='} {pattern:#x}"
        return f"({f' {x.kind} '.join([test] * bool(mask) + parts)})"

    def _shift(self, cell: Load | Store, index: str) -> str:
        if isinstance(cell.index, int):
            return str(self.packed.offset(cell))
        return f"{index} * {width(cell.array)} + {self.packed.layout.starts[cell.array]}"

    def _load(self, x: Load, index: str) -> str:
        array = x.array
        if array.role != "state":
            name = self.constant(array, array.values) if array.role == "table" else self.name(array)
            return f"{name}[{index}]"
        shifted = f"{'s' if x.before else 't'} >> {self._shift(x, index)}".removesuffix(" >> 0")
        bits = f"({shifted} & {(1 << width(array)) - 1})"
        return f"({bits} + {array.lo})" if array.lo else bits

    def outcome(self, run: Run, start: str) -> str:
        clear, flip, fields = self.packed.update(run.writes)
        everything = (1 << self.packed.layout.bits) - 1
        kept = (
            f"{start} & {everything & ~clear:#x}"
            if everything < 2**256
            else f"{start} & ~{clear:#x}"
        )
        terms = [f"{kept if clear else start}{f' ^ {flip:#x}' if flip else ''}"]
        for offset, write, value in fields:
            terms.append(f"{self.expr(build.sub(value, write.array.lo))} << {offset}")
        return " | ".join(terms) if len(terms) < 12 else f"sum(({', '.join(terms)}))"

    def allocate(self, arrays: Iterable[Array]) -> None:
        for array in dict.fromkeys(arrays):
            if array.role == "local":
                self.line(f"{self.name(array)} = [{array.lo}] * {array.size}")

    def body(self, run: Run, results: Sequence[Array] = ()) -> None:
        """As a function's body, which returns None when a `require` fails."""
        roots = run.roots()
        self.count_uses(roots)
        stored = [one.array for one in walk.statements(run.body) if isinstance(one, Store)]
        loaded = [x.array for x in walk.postorder(roots) if isinstance(x, Load)]
        self.allocate([*results, *stored, *loaded])
        self.line("t = s")
        for statement in run.body:
            self.statement(statement)

    def statement(self, one: Statement) -> None:
        match one:
            case Assign():
                self.line(f"{self.name(one.var)} = {self.expr(one.value)}")
            case Store():
                self._store(one, self.expr(one.index), self.expr(one.value))
            case Choose():
                self.line(
                    f"{self.name(one.var)} = pick({self.expr(one.first)}, {self.expr(one.last)})"
                )
            case For():
                self._loop(one)
            case Require() | Check():
                self._test(one)

    def _loop(self, loop: For) -> None:
        turns = f"range({self.expr(loop.first)}, {self.expr(loop.last)} + 1)"
        self._loops += 1
        is_apart = self._loops % _MOST_LOOPS == 0
        with self.suite(f"def {self.name(loop)}():") if is_apart else nullcontext():
            if is_apart:
                assigned = [one.var for one in loop.body if isinstance(one, Assign)]
                carried = [self.name(var) for var in assigned if var in self._names]
                self.line(f"nonlocal {', '.join(['t', *carried])}")
            with self.suite(f"for {self.name(loop.var)} in {turns}:"):
                if loop.proceed != 1:
                    self.line(f"if not {self.expr(loop.proceed)}: break")
                for inner in loop.body:
                    self.statement(inner)
            if is_apart:
                self.line("return True")
        if is_apart:
            self.line(f"if not {self.name(loop)}(): return None")
        self._loops -= 1

    def _store(self, store: Store, index: str, value: str) -> None:
        array = store.array
        if array.role == "local":
            self.line(f"{self.name(array)}[{index}] = {value}")
            return
        self.line(f"k = {self._shift(store, index)}")
        self.line(f"t = t & ~({(1 << width(array)) - 1} << k) | {value} - {array.lo} << k")

    def _test(self, test: Require | Check) -> None:
        with self.suite(f"if not {self.expr(test.condition)}:"):
            if self.explain and test.site:
                values = "".join(f", {self.expr(value)}" for value in test.values)
                report = "fault" if isinstance(test, Check) else "blocked"
                self.line(f"raise {report}({self.constant(test.site, test.site)}{values})")
            else:
                self.line("raise Faulted" if isinstance(test, Check) else "return None")
