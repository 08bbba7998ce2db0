"""The memory that Python and the kernels share. Each field is one word: a number or an address."""

import ctypes
from typing import Any

from essm_lang.native.primitives import U8, U32, U64

STRIDE = 8  # words from one field to the next, so that threads never fight over a cache line


def record(cls: Any) -> Any:
    gap = ctypes.c_int64 * (STRIDE - 1)
    pairs = [((name, ctypes.c_int64), (f"{name}_gap", gap)) for name in cls.__annotations__]
    cls._fields_ = [field for pair in pairs for field in pair]
    return cls


@record
class Search(ctypes.Structure):
    # States, by number.
    states: U64
    parents: U32
    back_parents: U32
    flags: U8
    paid: U64  # the cost so far plus one, or 0; forward and backward in turn if two-sided
    first_link: U32
    stack: U32
    count: int
    room: int  # more states than this need larger arrays or a larger table
    affordable: int

    # A slot holds some bits of a state's hash, and its number plus one. If `direct`, the state
    # itself is the index: of a slot, or in a plain search of a bit.
    table: U32
    shift: int
    mask: int
    direct: int

    # The front that is being expanded.
    direction: int
    queue: U32
    queue_room: int
    tail: int
    head: int  # also whose turn it is to commit
    claimed: int
    visible: int  # the tail as of the last commit
    end: int
    threads: int
    longest_chunk: int

    # Edges found backward: both ends in a word, the cost, the source's previous link plus one.
    links: U64
    link_count: int
    link_room: int

    # The best-first queue: a heap of runs, each a linked list of entries with equal keys.
    heap: U64
    heap_size: int
    open_runs: U64
    entries: U32
    entry_count: int
    entry_room: int
    best: int  # the cost of the cheapest meeting plus one, or 0
    expansions: int

    # For a shard: a box of messages for each shard, and the states whose marks are to be sent on.
    shards: int
    phase: int
    boxes: U64
    box_room: int
    filled: U64
    sent: U64
    pending: U64  # twice a state's number, plus the direction
    pending_count: int

    # How it went.
    stop: int
    need: int
    joined: int
    event_direction: int
    event_first: int
    event_second: int
    open: U64  # for each direction, the marked states that it has yet to expand
    edges: int
    goals: int
    dead_ends: int


@record
class Worker(ctypes.Structure):
    """One thread's buffers, each for `room` outcomes, and the chunk of states that it is at."""

    out: U64
    costs: U64
    spare: U64
    spare_costs: U64
    hashes: U64
    owners: U32
    kept: U32
    tallies: U64
    scratch: U64
    room: int
    chunk: int
    first: int
    last: int
    prepared: int
    outcomes: int
    status: int
    culprit: int
