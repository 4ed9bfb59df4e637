"""Measures each pair of `docs/performance.md` side by side. Run it through `scripts/bench`."""

import functools
import json
import os
import re
import shutil
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path

import numpy_peers

ROOT = Path(__file__).resolve().parent.parent
FLASHRIG = Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target")) / "release" / "flashrig"
EXAMPLE = ROOT / "testbench" / "suite" / "zero-error.toml"

PAGE_CELLS = 16_384
LARGE = 20_000_000
# Enough for the cycle-level engines to take seconds.
SMALL = 6 * PAGE_CELLS
REPEATS = 7


def seconds(work: Callable[[], object], repeats: int = REPEATS) -> float:
    """The best of several runs, as other work on the machine only ever adds time."""
    best = float("inf")
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        best = min(best, time.perf_counter() - start)
    return best


def example(cells: int, *flags: str) -> list[str]:
    return [str(FLASHRIG), "run", str(EXAMPLE), "--json", "--set", f"run.cells={cells}", *flags]


def output_of(command: list[str]) -> str:
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True, cwd=ROOT).stdout


def alternately(*works: Callable[[], object], repeats: int = REPEATS) -> list[float]:
    """The best time of each, taken in turns so that a slow spell of the machine meets them all."""
    turns = [[seconds(work, 1) for work in works] for _ in range(repeats)]
    return [min(times) for times in zip(*turns, strict=True)]


def runner(command: list[str]) -> Callable[[], str]:
    return functools.partial(output_of, command)


def peak_megabytes(command: list[str]) -> float:
    """The peak resident memory, which Linux keeps for a process until it ends."""
    peak = 0
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as child:
        while child.poll() is None:
            status = Path(f"/proc/{child.pid}/status").read_text()
            if found := re.search(r"VmHWM:\s*(\d+)", status):
                peak = int(found[1])
            time.sleep(0.002)
    return peak * 1024 / 1e6


def row(work: str, ours: str, peer: str, ratio: float | None, goal: str) -> None:
    shown = "" if ratio is None else f"{ratio:.2f}"
    print(f"{work:<50}{ours:>14}{peer:>14}{shown:>10}  {goal}", flush=True)


def kernel() -> None:
    table = output_of(["cargo", "bench", "--quiet", "-p", "flashrig-model", "--bench", "kernels"])

    def rate(label: str) -> float:
        """In million cells a second, on the best instruction set."""
        return max(map(float, re.findall(rf"^{label}  .* (\d+)$", table, re.MULTILINE)))

    def numpy_rate(cells: int) -> float:
        return cells / seconds(numpy_peers.pulse_kernel(cells), 10_000) / 1e6

    ours, peer = rate("uniform pulse"), max(numpy_rate(PAGE_CELLS << n) for n in range(3))
    row("Pulse kernel against NumPy", f"{ours:.0f} M/s", f"{peer:.0f} M/s", ours / peer, "10")
    ours, peer = rate("uniform pulse, past the cache"), rate("memory bandwidth: add in place")
    work = "  past the cache, against memory bandwidth"
    row(work, f"{ours:.0f} M/s", f"{peer:.0f} M/s", ours / peer, "")


def whole_run() -> None:
    peers = [functools.partial(numpy_peers.zero_error, LARGE, PAGE_CELLS << n) for n in range(3)]
    if peers[0]() > LARGE / 10_000:
        sys.exit("the NumPy peer does not program its cells rightly")
    command = example(LARGE, "--jobs", "1")
    all_swept = [*command, "--set", f"scheme.sample={LARGE}"]
    ours, swept, *theirs = alternately(runner(command), runner(all_swept), *peers, repeats=15)
    peer = min(theirs)
    row("20 million cells against NumPy", f"{ours:.3f} s", f"{peer:.3f} s", peer / ours, "1")
    row("  with all of them in the histogram", f"{swept:.3f} s", f"{peer:.3f} s", peer / swept, "")


def engines() -> None:
    if not shutil.which("verilator"):
        sys.exit("the engines are measured against Verilator: install it, or name other rows")
    commands = [example(SMALL, "--jobs", "1", "--controller", e) for e in ("fast", "tick", "rtl")]
    # This first run also builds the Verilog, which is not timed.
    results = [json.loads(output_of(command))["scenarios"][0] for command in commands]
    if len({(result["digest"], result["cycles"]) for result in results}) != 1:
        sys.exit("the engines disagree on the digest or the cycles")
    fast, tick, rtl = alternately(*map(runner, commands))
    row("fast against Verilator, 6 pages", f"{fast:.3f} s", f"{rtl:.3f} s", rtl / fast, "100")
    tick_rate, rtl_rate = (results[0]["cycles"] / taken / 1e6 for taken in (tick, rtl))
    work = "tick against Verilator, executed cycles"
    row(work, f"{tick_rate:.1f} M/s", f"{rtl_rate:.1f} M/s", rtl / tick, "3")


def jobs() -> None:
    two, one = alternately(*(runner(example(5 * LARGE, "--jobs", count)) for count in "21"))
    row("--jobs 2 against 1, 100 million cells", f"{two:.3f} s", f"{one:.3f} s", one / two, "1.7")


def scaling() -> None:
    commands = [example(cells, "--jobs", "1") for cells in (10 * LARGE, LARGE)]
    # Ten short runs in a row last as long as the long one, and so meet as much noise.
    more, ten = alternately(
        runner(commands[0]), lambda: [output_of(commands[1]) for _ in range(10)]
    )
    fewer = ten / 10
    row(
        "200 against 20 million cells",
        f"{more:.3f} s",
        f"{fewer:.3f} s",
        more / fewer,
        "11 at most",
    )
    more, fewer = map(peak_megabytes, commands)
    row("  their peak memory", f"{more:.0f} MB", f"{fewer:.0f} MB", None, "under 256 MB")


def suite() -> None:
    taken = seconds(runner([str(FLASHRIG), "run", "--jobs", "2"]))
    row("The built-in suite on two cores", f"{taken:.2f} s", "", None, "under 10 s")


def main() -> None:
    known = {work.__name__: work for work in (kernel, whole_run, engines, jobs, scaling, suite)}
    chosen = sys.argv[1:] or list(known)
    if unknown := set(chosen) - set(known):
        sys.exit(f"unknown rows {sorted(unknown)}; choose from {', '.join(known)}")
    print(f"{'work':<50}{'flashrig':>14}{'peer':>14}{'ratio':>10}  goal")
    for name in chosen:
        known[name]()


if __name__ == "__main__":
    main()
