"""What checkpoints and shards cost. The full sizes need 11 GiB of memory and 4 GB of disk."""

import shlex
import subprocess
import time
from contextlib import suppress

import psutil

from benchmarks.measure import agree, compared, comparisons, essm_command, row, side_by_side, table
from benchmarks.rivals import Workload

TWO_WORKERS = "--cluster local:2"


def checkpoints(quick: bool) -> None:
    comparisons("Checkpoints")
    long = Workload("pancakes", (9 if quick else 12,))
    fast, sharded = (Workload("hanoi", (discs - 3 * quick,)) for discs in (14, 13))
    for work, arguments, every, rounds in (
        (f"{long}, at the default interval", long.ours, "", 5),
        (f"{fast}, every 2 s", fast.ours, "--checkpoint-every 2", 5),
        (
            f"{sharded}, two workers, every 2 s",
            f"{sharded.ours} {TWO_WORKERS}",
            "--checkpoint-every 2",
            3,
        ),
    ):
        explore = f"explore {arguments}"
        kept, unsaved = side_by_side([f"{explore} --checkpoint saved {every}", explore], rounds)
        agree(work, kept.json["levels"], unsaved.json["levels"])
        compared(f"{work}: {kept.left / 1e9:.1f} GB saved", kept.seconds, "none", unsaved.seconds)


def _largest_worker(arguments: str) -> int:
    """The peak memory of the command's largest child."""
    process = subprocess.Popen(shlex.split(essm_command(arguments)), stdout=subprocess.DEVNULL)
    peak = 0
    while process.poll() is None:
        with suppress(psutil.Error):
            for worker in psutil.Process(process.pid).children():
                peak = max(peak, worker.memory_info().rss)
        time.sleep(0.05)
    return peak


def _sent() -> int:
    return psutil.net_io_counters(pernic=True)["lo"].bytes_sent


def shards(quick: bool) -> None:
    heads = [
        "Seconds",
        "× one process",
        "Larger worker, MiB",
        "× one process",
        "Bytes sent an edge",
    ]
    table("Shards", "`explore` on two workers", *heads)
    for workload in (
        Workload("hanoi", (10 if quick else 13,)),
        Workload("pancakes", (9 if quick else 11,)),
    ):
        explore = f"explore {workload.ours}"
        shared, alone = side_by_side([f"{explore} {TWO_WORKERS}", explore], 3)
        agree("shards", shared.json["levels"], alone.json["levels"])
        before = _sent()
        peak = _largest_worker(f"{explore} {TWO_WORKERS}")
        sent = (_sent() - before) / alone.json["edges"]
        row(
            f"{workload}: {alone.json['states']:,} states",
            f"{shared.seconds:.2f}",
            f"{shared.seconds / alone.seconds:.2f}",
            peak >> 20,
            f"{peak / alone.peak:.2f}",
            f"{sent:.1f}",
        )
