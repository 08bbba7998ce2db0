"""The set of stored states, in 32-bit slots. `Search.kind` says what a slot holds.

NUMBERED  Some bits of a state's hash, and its number plus one. Whole states are compared.
EXACT     The rest of a state's one-to-one scramble, whose top bits chose the line. It is the whole
          state, so a probe reads nothing else. Only a plain search can do without the numbers.
DIRECT    The state is itself the index: of its number plus one, or in a plain search of a bit.

A probe goes round one cache line, and on to the next only if that is full.
"""

from essm_lang.native.primitives import PLAIN, U64, WORDS, cpu
from essm_lang.native.records import Search, Worker
from essm_lang.search.marks import DIRECT, EXACT, REACH

AHEAD = 48  # how many probes early a slot is asked for
LINE = 16  # slots


def is_direct(m: Search) -> int:
    return WORDS == 1 and m.kind == DIRECT


def is_exact(m: Search) -> int:
    return WORDS == 1 and PLAIN and m.kind == EXACT


def hashed(state: U64) -> int:
    mixed = 0
    for word in range(WORDS):
        mixed = (mixed ^ state[word]) * 0x9E3779B97F4A7C15
        mixed ^= mixed >> 32
    mixed *= 0xD6E8FEB86659FD93
    return mixed ^ mixed >> 32


def coded(m: Search, state: U64) -> int:
    """The top half chooses the slot, and the bottom half is what it will hold."""
    if not is_exact(m):
        return hashed(state)
    unused = 64 - m.bits
    mixed = (state[0] << unused) * 0x9E3779B97F4A7C15
    mixed ^= mixed >> (m.bits >> 1) & -1 << unused
    mixed *= 0xD6E8FEB86659FD93
    return mixed & -1 << 32 | mixed >> unused & 0x7FFFFFFF | 0x80000000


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


def candidates(m: Search, home: int, code: int) -> int:
    """A bit for each slot of the line, from `home` on, that is empty or fits the code."""
    line = cpu.at(m.table, home & -LINE)
    found = cpu.matches(line, m.tags, code) | cpu.matches(line, -1, 0)
    return (found | found << LINE) >> (home & LINE - 1) & (1 << LINE) - 1


def first_slot(home: int, found: int) -> int:
    return home & -LINE | home + cpu.lowest_bit(found) & LINE - 1


def locate(m: Search, state: U64) -> int:
    """The state's number (any, in a plain search); or if it is new, the complement of its slot."""
    table = m.table
    if is_direct(m):
        key = state[0]
        if PLAIN:
            return 0 if table[key >> 5] >> (key & 31) & 1 else ~key
        return table[key] - 1 if table[key] else ~key
    code = coded(m, state)
    home = code >> m.shift
    lines = 0
    while lines < REACH or not is_exact(m):
        found = candidates(m, home, code)
        while found:
            slot = first_slot(home, found)
            if not table[slot]:
                return ~slot
            number = (table[slot] & m.mask) - 1
            if is_exact(m):
                return 0
            if same(state_at(m, number), state):
                return number
            found &= found - 1
        home = home + LINE & m.mask
        lines += 1
    return locate_homeless(m, state)


def locate_homeless(m: Search, state: U64) -> int:
    """Further from home, an exact slot could mean two states. This is all but never needed."""
    for number in range(m.count):
        if same(state_at(m, number), state):
            return number
    return ~(m.mask + 1)  # a slot past the end, which no probe reads


def entry_for(m: Search, code: int, number: int) -> int:
    return code & m.tags | number + 1 & ~m.tags


def occupy(m: Search, slot: int, state: U64, number: int) -> None:
    if not is_direct(m):
        cpu.release(m.table[slot], entry_for(m, coded(m, state), number))
    elif PLAIN:
        cpu.release(m.table[slot >> 5], m.table[slot >> 5] | 1 << (slot & 31))
    else:
        cpu.release(m.table[slot], number + 1)


def store(m: Search, slot: int, state: U64) -> int:
    number = m.count
    copy(state_at(m, number), state)
    occupy(m, slot, state, number)
    m.count = number + 1
    return number


def refill(m: Search, first: int, last: int) -> None:
    """Enters some of the states into an empty table. Threads may share any but a bitmap."""
    for number in range(first, last):
        state = state_at(m, number)
        later = state_at(m, min(number + AHEAD, last - 1))
        if is_direct(m):
            cpu.prefetch(m.table[later[0] >> 5 if PLAIN else later[0]])
            occupy(m, state[0], state, number)
        else:
            cpu.prefetch(m.table[coded(m, later) >> m.shift])
            enter(m, coded(m, state), number)


def catch_up(m: Search, w: Worker) -> None:
    """Enters into a thread's own bitmap the states that other threads have stored."""
    if WORDS == 1 and PLAIN and m.copied:
        table = w.table
        states = m.states
        last = cpu.acquire(m.visible)
        for number in range(w.entered, last):
            table[states[number] >> 5] |= 1 << (states[number] & 31)
        w.entered = last


def enter(m: Search, code: int, number: int) -> None:
    home = code >> m.shift
    lines = 0
    while lines < REACH or not is_exact(m):
        found = candidates(m, home, code)
        while found:
            if cpu.swap_if(m.table[first_slot(home, found)], 0, entry_for(m, code, number)):
                return
            found &= found - 1
        home = home + LINE & m.mask
        lines += 1


def likely_entry(m: Search, code: int) -> int:
    home = code >> m.shift
    for _ in range(REACH):
        found = candidates(m, home, code)
        if found:
            entry = cpu.acquire(m.table[first_slot(home, found)])
            return 0 if (entry ^ code) & m.tags else entry  # it may have been taken just now
        home = home + LINE & m.mask
    return 0


def guess_numbers(m: Search, states: U64, count: int, guesses: U64) -> None:
    """For each state, the only number that it is likely to have, plus one; or 0 if it seems new.

    Another thread may be adding states, so 0 is a hint. What a guess points at is prefetched.
    In an exact table, a guess other than 0 is no number, but proves that the state is old.
    """
    table = m.table
    if is_direct(m):
        for at in range(count):
            cpu.prefetch(table[states[at + AHEAD]])
            guesses[at] = cpu.acquire(table[states[at]])
        return
    shift = m.shift
    for at in range(count):
        guesses[at] = coded(m, cpu.at(states, at * WORDS))
    for at in range(min(count, AHEAD)):
        cpu.prefetch(table[guesses[at] >> shift])
    for at in range(count):
        cpu.prefetch(table[guesses[at + AHEAD] >> shift])
        guesses[at] = likely_entry(m, guesses[at])
        if not is_exact(m):
            guesses[at] &= m.mask
            cpu.prefetch(m.states[max(guesses[at] - 1, 0) * WORDS])
