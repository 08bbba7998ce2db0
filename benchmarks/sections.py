"""The comparisons. Each prints a Markdown table, and stops the run if two answers differ."""

import re
import shlex
import subprocess
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil

from benchmarks import rivals
from benchmarks.measure import ROOT, Measured, agree, best, essm, essm_command, measure, row, table
from benchmarks.rivals import Workload

PATIENCE = 12  # times our own time, after which any peer but the first is stopped
LARGE = [Workload("queens", (10,)), Workload("hanoi", (12,)), Workload("lights", (4, 6))]
SMALL = [Workload("queens", (8,)), Workload("hanoi", (9,)), Workload("lights", (3, 6))]
FIFTEEN = "start=[[1,3,5,6],[0,13,14,9],[11,4,8,12],[10,7,15,2]]"


def peers(quick: bool) -> None:
    table("Against the peers", "`explore`", "Tool", "Seconds", "× ours", "Peak MiB", "× ours")
    with tempfile.TemporaryDirectory() as folder:
        measure(f"cc -O3 -march=native {rivals.peer('limit.c')} -o limit", Path(folder))
        for workload in [
            *(SMALL if quick else LARGE),
            Workload("sliding", (3, 3) if quick else (2, 5)),
        ]:
            ours = essm(f"explore {workload.ours}", 3)
            states = ours.json["states"]
            row(
                f"{workload}: {states:,} states",
                "essm",
                f"{ours.seconds:.2f}",
                1,
                ours.peak >> 20,
                1,
            )
            by_hand = rivals.Rival("Hand-written C", f"{folder}/limit {workload.words}", r"\d+")
            for at, rival in enumerate([by_hand, *rivals.compiled(workload, states)]):
                patience = 3600 if at < 2 or quick else PATIENCE * ours.seconds
                theirs = best(rival.script, 1 if at else 3, patience)
                if theirs.finished:
                    agree(f"{workload}, {rival.name}", states, rival.count(theirs.output))
                more = "" if theirs.finished else "over "
                times = [
                    f"{more}{theirs.seconds:.2f}",
                    f"{more}{theirs.seconds / ours.seconds:.1f}",
                ]
                memory = [theirs.peak >> 20, f"{theirs.peak / ours.peak:.1f}"]
                row("", rival.name, *times, *(memory if theirs.finished else ["", ""]))


def searches(quick: bool) -> None:
    """`solve` may end early, so its time is set against an `explore` of as many states."""
    heads = ["Two threads, × one", "`explore`, bytes a state", "`solve` stores"]
    for name in ("bfs", "ebfs"):
        heads += [f"`{name}`, time × `explore`", f"`{name}`, memory × `explore`"]
    table("Threads, memory and `solve`", "Workload", *heads)
    for workload in SMALL if quick else LARGE:
        explore = f"explore {workload.ours}"
        one, two = (essm(f"{explore} --threads {n}", 3) for n in (1, 2))
        start = essm(f"{explore} --engine native --max-states 1", 2).seconds
        agree("threads", one.json["levels"], two.json["levels"])
        ways = ("--algorithm bfs", "--known initial")
        solved = [essm(f"solve {workload.ours} {way} --threads 2", 2) for way in ways]
        stored = solved[0].json["stored"]
        same = essm(f"{explore} --threads 2 --max-states {stored}", 2)
        ratios = [x for s in solved for x in (s.seconds / same.seconds, s.peak / same.peak)]
        gain, size = (one.seconds - start) / (two.seconds - start), two.peak / two.json["states"]
        row(workload, f"{gain:.2f}", round(size), f"{stored:,}", *(f"{x:.2f}" for x in ratios))


def python(quick: bool) -> None:
    table("The Python engine", "`explore`", "Seconds", "× plain Python", "× NoGraphs")
    for workload in [*SMALL, Workload("sliding", (3, 3))]:
        ours, ratios = essm(f"explore {workload.ours} --engine python", 2), []
        for rival in rivals.interpreted(workload):
            theirs = best(rival.script, 2)
            agree(rival.name, ours.json["states"], rival.count(theirs.output))
            ratios.append(f"{ours.seconds / theirs.seconds:.2f}")
        row(workload, f"{ours.seconds:.2f}", *ratios)


def _compared(work: str, ours: float, other: str, theirs: float, more: str = "") -> None:
    row(
        work,
        f"{ours:.2f}",
        other,
        f"{more}{theirs:.2f}",
        f"{'under ' * bool(more)}{ours / theirs:.2f}",
    )


def _comparisons(title: str) -> None:
    table(title, "Work", "Seconds", "Compared with", "Its seconds", "Ratio")


def extremes(quick: bool) -> None:
    _comparisons("Tiny, deep, huge and wide")
    tiny = best(rivals.rumur(Workload("hanoi", (2,))).script, 5)
    _compared(
        "`solve jugs.essm`", essm("solve jugs", 9).seconds, "Rumur on 16 states", tiny.seconds
    )
    discs = 11 if quick else 16
    deep = essm(arguments := f"solve hanoi -D discs={discs} --algorithm bfs")
    agree("deep", deep.json["length"], 2**discs - 1)
    slow = essm(f"{arguments} --engine python", patience=5 * deep.seconds)
    more = "" if slow.finished else "over "
    _compared(f"hanoi 3 × {discs}, `bfs`", deep.seconds, "the Python engine", slow.seconds, more)
    discs = 11 if quick else 14
    huge, base = (essm(f"explore {Workload('hanoi', (n,)).ours}") for n in (discs, discs - 2))
    agree("scale", huge.json["states"], 4**discs)
    _compared(f"hanoi 4 × {discs}", huge.seconds, f"16 runs of 4 × {discs - 2}", 16 * base.seconds)
    wide = essm("solve queens -D n=30 --max-states 100000")
    row("30-queens to 100,000 states", f"{wide.seconds:.2f}", "", "", "")


def costs(quick: bool) -> None:
    _comparisons("Cheapest paths")
    discs = 8 if quick else 11
    model = f"solve benchmarks/models/heavy_hanoi.essm -D discs={discs} --algorithm"
    cheapest, shortest = essm(f"{model} ucs", 2), essm(f"{model} bfs", 2)
    work = f"`ucs`, weighted hanoi, {cheapest.json['stored']:,} states"
    scaled = shortest.seconds * cheapest.json["stored"] / shortest.json["stored"]
    _compared(work, cheapest.seconds, "`bfs`, for as many states", scaled)
    task = shlex.quote(str(ROOT / "benchmarks/models/heavy_hanoi.py"))
    theirs = measure(rivals.downward(f"{rivals.PYTHON} {task} {discs}").script)
    agree("cost", cheapest.json["cost"], int(re.findall(r"Plan cost: (\d+)", theirs.output)[0]))
    _compared("the same", cheapest.seconds, "Fast Downward", theirs.seconds)
    guided = essm(f"solve sliding -D rows=4 -D cols=4 -D {FIFTEEN} --algorithm astar")
    row(f"`astar`, 15-puzzle, {guided.json['length']} moves", f"{guided.seconds:.2f}", "", "", "")


def inverses(quick: bool) -> None:
    """Both puzzles look the same from either end, so the two searches do equal work."""
    _comparisons("Derived operators and proofs")
    for workload in (
        Workload("hanoi", (9 if quick else 12,)),
        Workload("sliding", (2, 3 if quick else 5)),
    ):
        ahead, back = (
            essm(f"solve {workload.ours} --known {end}", 2) for end in ("initial", "goal")
        )
        agree("inverse", ahead.json.get("length"), back.json.get("length"))
        scaled = ahead.seconds * back.json["stored"] / ahead.json["stored"]
        _compared(f"{workload}, backward", back.seconds, "forward, for as many states", scaled)
    for name, model in (
        ("8-queens both ways", "queens_both_ways"),
        ("the 15-puzzle", "sliding -D rows=4 -D cols=4"),
    ):
        proof = essm(f"check {model}")
        agree("proof", proof.json["properties"]["strictly-symmetric"]["holds"], True)
        row(f"`check` of {name}", f"{proof.seconds:.2f}", "", "", "")


def _generated(kind: str, size: int) -> str:
    start = "var x: 0..99999\ninitial: x == 0\ngoal: x == 1\n"
    if kind == "operators":
        return start + "".join(
            f"forward f{n}: require x == {n}; x = {n + 1}\n" for n in range(size)
        )
    if kind == "terms joined by `and`":
        return (
            start
            + f"forward f: require {' and '.join(f'x != {n + 2}' for n in range(size))}; x = 1"
        )
    rows = ", ".join([f'"{"." * 100}"'] * (size // 100))
    step = 'forward f: require map[x // 100, x % 100] == "."; x += 1'
    return f"{start}const map: array[0..{size // 100 - 1}, 0..99] of char = [{rows}]\n{step}"


def growth(quick: bool) -> None:
    table(
        "Compiling large files to native code",
        "Input",
        "Seconds",
        "Peak MiB",
        "Ten times the input",
        "Peak MiB",
    )
    for kind, size in (
        ("cells of a maze", 10_000),
        ("operators", 2000),
        ("terms joined by `and`", 10_000),
    ):
        size, cells = size // 10 if quick else size, []
        for count in (size, 10 * size):
            with tempfile.NamedTemporaryFile("w", suffix=".essm") as file:
                file.write(_generated(kind, count))
                file.flush()
                found = essm(f"solve {file.name} --engine native")
            agree(kind, found.json["length"], 1)
            cells += [f"{found.seconds:.2f}", found.peak >> 20]
        row(f"{size:,} {kind}", *cells)


def large(quick: bool) -> None:
    _comparisons("Checkpoints and shards")
    workload = Workload("hanoi", (10 if quick else 13,))
    longer = Workload("hanoi", (11 if quick else 14,))
    unsaved = essm(f"explore {longer.ours}")
    for name, every in (("at the default interval", ""), ("every 10 s", "--checkpoint-every 10")):
        kept = essm(f"explore {longer.ours} --checkpoint saved {every}")
        _compared(f"{longer}, checkpoints {name}", kept.seconds, "none", unsaved.seconds)
    alone = essm(explore := f"explore {workload.ours}", 2)
    started, sent = time.perf_counter(), psutil.net_io_counters(pernic=True)["lo"].bytes_sent
    process = subprocess.Popen(
        shlex.split(essm_command(f"{explore} --cluster local:2")), stdout=subprocess.PIPE
    )
    peak = 0
    while process.poll() is None:
        with suppress(psutil.Error):
            peak = max(
                [peak, *(one.memory_info().rss for one in psutil.Process(process.pid).children())]
            )
        time.sleep(0.2)
    found = Measured(time.perf_counter() - started, peak, process.communicate()[0].decode(), True)
    sent = psutil.net_io_counters(pernic=True)["lo"].bytes_sent - sent
    agree("shards", found.json["levels"], alone.json["levels"])
    _compared(f"{workload}, two workers", found.seconds, "one process", alone.seconds)
    print(
        f"\nThe larger worker peaked at {peak >> 20} MiB, {peak / alone.peak:.0%} of one process's",
        end=" ",
    )
    print(f"{alone.peak >> 20} MiB, and {sent / found.json['edges']:.1f} bytes were sent an edge.")


SECTIONS = (peers, searches, python, extremes, costs, inverses, growth, large)
