#!/usr/bin/env python3
"""Run flashrig's parallel-programming solver beside a MILP solver (HiGHS, through SciPy).

Both get the same seeded cells: 8 levels, hardness N(1, 0.1), tolerance 0.35. The exit code is 1
if one solver's plan beats the other's upper bound.
"""

import argparse
import json
import math
import random
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp  # type: ignore[import-untyped]

TOLERANCE = 0.35


@dataclass(frozen=True)
class Cell:
    target: int
    hardness: float

    def window(self) -> tuple[float, float]:
        """The least and the most voltage that make the cell correct."""
        return (
            (self.target - TOLERANCE) / self.hardness,
            (self.target + TOLERANCE) / self.hardness,
        )


@dataclass(frozen=True)
class Result:
    correct: int
    upper_bound: int
    seconds: float

    def __str__(self) -> str:
        return f"{self.correct:>8} {self.upper_bound:>6} {self.seconds:>8.3f}"


def random_cells(count: int, seed: int) -> list[Cell]:
    generator = random.Random(seed)
    return [Cell(generator.randrange(8), round(generator.gauss(1, 0.1), 6)) for _ in range(count)]


def solve_with_flashrig(program: str, cells: list[Cell], rounds: int, limit: float) -> Result:
    """The time includes starting the process and reading the table."""
    with tempfile.TemporaryDirectory() as folder:
        table = Path(folder, "cells.csv")
        rows = "".join(f"{cell.target},{TOLERANCE},{cell.hardness}\n" for cell in cells)
        table.write_text("target,tolerance,hardness\n" + rows)
        command = [program, "theory", "parallel", "--json", f"--cells-file={table}"]
        command += [f"--rounds={rounds}", f"--time-limit={limit}"]
        start = time.perf_counter()
        output = subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout
        seconds = time.perf_counter() - start
    plan = json.loads(output)
    return Result(plan["correct"], plan["upper_bound"], seconds)


def solve_with_highs(cells: list[Cell], rounds: int, limit: float) -> Result:
    """Maximise the correct cells, leaving the wrong ones unprogrammed."""
    count = len(cells)
    # The variables: voltages, mask bits, their products, and whether each cell is correct.
    voltage = np.arange(rounds)
    bit = rounds + np.arange(count * rounds).reshape(count, rounds)
    product = bit + count * rounds
    correct = rounds + 2 * count * rounds + np.arange(count)
    size = int(correct[-1]) + 1
    highest = max(0.0, *(cell.window()[0] for cell in cells))

    rows: list[list[float]] = []
    limits: list[float] = []

    def at_most(bound: float, *terms: tuple[int, float]) -> None:
        row = [0.0] * size
        for variable, factor in terms:
            row[variable] = factor
        rows.append(row)
        limits.append(bound)

    for j in range(1, rounds):  # Rounds commute, so only one order need be searched.
        at_most(0, (voltage[j - 1], 1), (voltage[j], -1))
    for i, cell in enumerate(cells):
        low, high = cell.window()
        at_most(0, (correct[i], low), *((term, -1) for term in product[i]))
        at_most(0, (correct[i], -high), *((term, 1) for term in product[i]))
        for j in range(rounds):
            at_most(0, (product[i, j], 1), (bit[i, j], -min(high, highest)))
            at_most(0, (product[i, j], 1), (voltage[j], -1))
            at_most(highest, (voltage[j], 1), (product[i, j], -1), (bit[i, j], highest))

    objective = np.zeros(size)
    objective[correct] = -1
    binary = np.zeros(size)
    binary[bit] = binary[correct] = 1
    start = time.perf_counter()
    found = milp(
        objective,
        integrality=binary,
        bounds=Bounds(0, np.where(binary, 1, highest)),
        constraints=LinearConstraint(np.array(rows), ub=limits),
        options={"time_limit": limit, "mip_rel_gap": 0},
    )
    seconds = time.perf_counter() - start
    if found.x is None:
        return Result(0, count, seconds)
    bound = math.floor(min(count, 1e-6 - found.mip_dual_bound))
    return Result(round(-found.fun), bound, seconds)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--flashrig", default="target/release/flashrig", metavar="PATH")
    parser.add_argument("--cells", type=int, default=64)
    parser.add_argument("--rounds", type=int, nargs="+", default=[2, 3, 4])
    parser.add_argument("--time-limit", type=float, default=20, metavar="SECONDS")
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    if not 1 <= arguments.cells <= 512:
        parser.error("--cells must be from 1 to 512")

    cells = random_cells(arguments.cells, arguments.seed)
    print(f"{'':6} {'flashrig':>24} {'HiGHS':>24}")
    print("rounds" + "  correct  bound   time/s" * 2)
    agree = True
    for rounds in arguments.rounds:
        try:
            ours = solve_with_flashrig(arguments.flashrig, cells, rounds, arguments.time_limit)
        except (OSError, subprocess.CalledProcessError) as error:
            parser.error(f"{error}; build flashrig, or name it with --flashrig")
        theirs = solve_with_highs(cells, rounds, arguments.time_limit)
        print(f"{rounds:>6} {ours} {theirs}", flush=True)
        agree &= max(ours.correct, theirs.correct) <= min(ours.upper_bound, theirs.upper_bound)
    if not agree:
        print("the solvers contradict each other", file=sys.stderr)
    return 0 if agree else 1


if __name__ == "__main__":
    sys.exit(main())
