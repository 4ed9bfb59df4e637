"""What a NumPy user would write in place of flashrig, tuned: the peers of `scripts/bench`.

Everything is float32, in place and in blocks that fit the cache, on NumPy's fastest generator.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float32]

# The paper's Example 1: one step adds from LEAST up to MOST.
LEAST, MOST, ROUNDS, MAX_LEVEL = 0.35, 0.75, 4, 10.0
BOUNDARIES = [0.35, 0.75, 1.5, 2.25, 3, 3.75, 4.55, 5.35, 6.5, 7.65, 8.8]
LAST_CEILING = math.ceil(BOUNDARIES[-1] / LEAST) * MOST
FLOORS = np.array([0, *BOUNDARIES], np.float32)
CEILINGS = np.array([*BOUNDARIES, LAST_CEILING], np.float32)


def pulse_kernel(cells: int) -> Callable[[], None]:
    """One masked, saturating pulse with uniform noise on every one of `cells` cells."""
    rng = np.random.Generator(np.random.SFC64(1))
    levels, rise = np.zeros(cells, np.float32), np.empty(cells, np.float32)
    mask = np.ones(cells, np.float32)

    def pulse() -> None:
        rng.random(dtype=np.float32, out=rise)
        np.multiply(rise, MOST - LEAST, out=rise)
        np.add(rise, LEAST, out=rise)
        np.multiply(rise, mask, out=rise)
        np.add(levels, rise, out=levels)
        np.minimum(levels, MAX_LEVEL, out=levels)

    return pulse


def program_block(rng: np.random.Generator, cells: int) -> int:
    """Writes random symbols by the greedy rule, and returns how many cells missed theirs."""
    symbols = rng.integers(0, len(FLOORS), cells, dtype=np.uint8)
    floor, ceiling = FLOORS.take(symbols), CEILINGS.take(symbols)
    level: Floats = np.zeros(cells, np.float32)
    errors = 0
    for _ in range(ROUNDS):
        steps = np.floor((ceiling - level) * np.float32(1.000001 / MOST))
        rise = rng.random(len(level), dtype=np.float32)
        rise *= MOST - LEAST
        rise += LEAST
        rise *= steps
        level += rise
        errors += int(np.count_nonzero(level >= ceiling))
        # Most cells arrive in a round or two, so the later rounds work on the rest alone.
        short = np.flatnonzero(level < floor)
        level, floor, ceiling = level.take(short), floor.take(short), ceiling.take(short)
    return errors + len(level)


def zero_error(cells: int, block: int) -> int:
    """A Monte Carlo of Example 1 with no device. Its few errors are float32's rounding."""
    rng = np.random.Generator(np.random.SFC64(1))
    return sum(program_block(rng, min(block, cells - done)) for done in range(0, cells, block))
