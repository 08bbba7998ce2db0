"""The set of stored states: open addressing, with whole states compared."""

from essm_lang.native.primitives import PLAIN, U64, WORDS, cpu
from essm_lang.native.records import Search

AHEAD = 16  # how many probes early a slot is asked for


def hashed(state: U64) -> int:
    mixed = 0
    for word in range(WORDS):
        mixed = (mixed ^ state[word]) * 0x9E3779B97F4A7C15
        mixed ^= mixed >> 32
    mixed *= 0xD6E8FEB86659FD93
    return mixed ^ mixed >> 32


def same(a: U64, b: U64) -> int:
    different = 0
    for word in range(WORDS):
        different |= a[word] ^ b[word]
    return different == 0


def copy(target: U64, source: U64) -> None:
    for word in range(WORDS):
        target[word] = source[word]


def state_at(m: Search, number: int) -> U64:
    return cpu.at(m.states, number * WORDS)


def locate(m: Search, state: U64) -> int:
    """The state's number; or, if it is new, the complement of the slot for it."""
    table = m.table
    if WORDS == 1 and m.direct:
        key = state[0]
        if PLAIN:
            return 0 if table[key >> 5] >> (key & 31) & 1 else ~key
        return table[key] - 1 if table[key] else ~key
    mask = m.mask
    code = hashed(state)
    slot = code >> m.shift
    while table[slot]:
        entry = table[slot]
        if (entry ^ code) & ~mask & 0xFFFFFFFF == 0 and same(
            state_at(m, (entry & mask) - 1), state
        ):
            return (entry & mask) - 1
        slot = slot + 1 & mask
    return ~slot


def occupy(m: Search, slot: int, state: U64, number: int) -> None:
    if WORDS == 1 and m.direct:
        if PLAIN:
            cpu.release(m.table[slot >> 5], m.table[slot >> 5] | 1 << (slot & 31))
        else:
            cpu.release(m.table[slot], number + 1)
    else:
        cpu.release(m.table[slot], hashed(state) & ~m.mask | number + 1)


def store(m: Search, slot: int, state: U64) -> int:
    number = m.count
    copy(state_at(m, number), state)
    occupy(m, slot, state, number)
    m.count = number + 1
    return number


def refill(m: Search, first: int, last: int) -> None:
    """Enters some of the states into an empty table. Threads may share a table that hashes."""
    table = m.table
    mask = m.mask
    shift = m.shift
    for number in range(first, last):
        state = state_at(m, number)
        if WORDS == 1 and m.direct:
            occupy(m, state[0], state, number)
            continue
        cpu.prefetch(table[hashed(state_at(m, min(number + 2 * AHEAD, last - 1))) >> shift])
        code = hashed(state)
        slot = code >> shift
        while cpu.acquire(table[slot]) or not cpu.swap_if(
            table[slot], 0, code & ~mask | number + 1
        ):
            slot = slot + 1 & mask


def guess_numbers(m: Search, states: U64, count: int, guesses: U64) -> None:
    """For each state, the only number that it is likely to have, plus one; or 0 if it seems new.

    Another thread may be adding states, so a guess is a hint. What it points at is prefetched.
    """
    table = m.table
    if WORDS == 1 and m.direct:
        for at in range(count):
            cpu.prefetch(table[states[at + 2 * AHEAD]])
            guesses[at] = cpu.acquire(table[states[at]])
        return
    mask = m.mask
    shift = m.shift
    stored = m.states
    for at in range(count):
        guesses[at] = hashed(cpu.at(states, at * WORDS))
    for at in range(min(count, 2 * AHEAD)):
        cpu.prefetch(table[guesses[at] >> shift])
    for at in range(count):
        cpu.prefetch(table[guesses[at + 2 * AHEAD] >> shift])
        code = guesses[at]
        slot = code >> shift
        entry = cpu.acquire(table[slot])
        while (entry != 0) & ((entry ^ code) & ~mask & 0xFFFFFFFF != 0):
            slot = slot + 1 & mask
            entry = cpu.acquire(table[slot])
        guesses[at] = entry & mask
        cpu.prefetch(stored[max((entry & mask) - 1, 0) * WORDS])
