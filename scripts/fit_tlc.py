#!/usr/bin/env python3
"""Fit the `tlc` preset to the threshold voltages of Cai et al. (Proc. IEEE 105(9), 2017).

The retention law is fitted to three of the five published ages by least squares. Runs of
examples/tlc.toml then find the pulse noise, verify levels and erased level that give the
distributions which that fit starts from. The other two ages are predictions.
"""

import argparse
import csv
import json
import os
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import least_squares  # type: ignore[import-untyped]

Floats = NDArray[np.float64]

SCENARIO = Path(__file__).resolve().parent.parent / "examples" / "tlc.toml"
DAY = 86_400.0
AGES = {
    "1 day": DAY,
    "1 week": 7 * DAY,
    "1 month": 365.25 / 12 * DAY,
    "3 months": 365.25 / 4 * DAY,
    "1 year": 365.25 * DAY,
}
FITTED_AGES = ("1 day", "1 month", "1 year")
STATES = ("ER", "P1", "P2", "P3", "P4", "P5", "P6", "P7")
CYCLES = 2000
# Assumed: the published sigmas are all at one count of cycles.
WEAR = 0.1
MEAN_TOLERANCE = 3.0
SIGMA_TOLERANCE = 0.15
CALIBRATION_RUNS = 6


@dataclass(frozen=True)
class States:
    """Each state's mean and standard deviation, the erased state first."""

    means: Floats
    sigmas: Floats


def read_rows(path: Path) -> list[dict[str, str]]:
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def read_published(folder: Path) -> dict[str, States]:
    rows = read_rows(folder / "tlc-vth-retention-cai2017.csv")
    by_place = {(row["retention"], row["state"]): row for row in rows}

    def column(age: str, name: str) -> Floats:
        return np.array([float(by_place[age, state][name]) for state in STATES])

    return {age: States(column(age, "mean"), column(age, "sigma")) for age in AGES}


def read_wear_shift(folder: Path) -> float:
    """The erased state's rise for each 1,000 cycles."""
    rows = read_rows(folder / "tlc-vth-cycling-means-cai2017.csv")
    erased = [row for row in rows if row["state"] == "ER"]
    cycles = [float(row["pe_cycles"]) / 1000 for row in erased]
    return float(np.polyfit(cycles, [float(row["mean"]) for row in erased], 1)[0])


def fit_retention(published: dict[str, States]) -> tuple[States, dict[str, float]]:
    """The states as written, and the retention keys that age them best."""

    def unpack(x: Floats) -> tuple[States, dict[str, float]]:
        written = States(x[:8], np.array([x[8]] + [x[9]] * 7))
        keys = {
            "retention_loss": x[10] / 100,
            "retention_spread": x[11],
            "retention_level": x[12],
            "retention_onset": np.exp(x[13]) * DAY,
        }
        return written, keys

    def misses(x: Floats) -> Floats:
        written, keys = unpack(x)
        parts = []
        for age in FITTED_AGES:
            exposure = np.log1p(AGES[age] / keys["retention_onset"])
            exposure *= 1 + WEAR * CYCLES / 1000
            kept = np.exp(-keys["retention_loss"] * exposure)
            level = keys["retention_level"]
            means = level + kept * (written.means - level)
            scatter = keys["retention_spread"] * np.sqrt(exposure)
            sigmas = np.hypot(kept * written.sigmas, scatter)
            # A miss counts in tolerances, and less for a broad state such as the erased one.
            goal = published[age]
            weight = goal.sigmas.min() / goal.sigmas
            parts.append(weight * (means - goal.means) / MEAN_TOLERANCE)
            parts.append((sigmas / goal.sigmas - 1) / SIGMA_TOLERANCE)
        return np.concatenate(parts)

    first = published[FITTED_AGES[0]]
    start = np.concatenate([first.means, first.sigmas[:2], [1, 3, 256, 1]])
    return unpack(least_squares(misses, start).x)


def sense(flashrig: str, model: dict[str, float], verify: Floats, age: str) -> States:
    """Programs the die by ISPP, ages it, and sweeps it through the controller."""
    changes = [f"model.{key}={value:.4g}" for key, value in model.items()]
    changes += [f"scheme.target={verify.round(1).tolist()}", f"age.retention={age}"]
    # This script judges the figures; the scenario's own references must not.
    changes += ["scheme.mean_tolerance=1000", "scheme.sigma_tolerance=1000"]
    command = [flashrig, "run", str(SCENARIO), "--json"]
    command += [word for change in changes for word in ("--set", change)]
    done = subprocess.run(command, stdout=subprocess.PIPE, check=False)
    if done.returncode != 0:
        sys.exit(done.returncode)
    result = json.loads(done.stdout)["scenarios"][0]
    found = {check["name"]: check["measured"] for check in result["checks"]}
    found |= {metric["name"]: metric["value"] for metric in result["metrics"]}
    means, sigmas = (
        np.array([found[f"{figure}-{state}"] for state in range(len(STATES))])
        for figure in ("mean", "sigma")
    )
    return States(means, sigmas)


def calibrate(flashrig: str, model: dict[str, float], goal: States) -> Floats:
    """Sets the keys of `model` that shape fresh states, and returns the verify levels."""
    model |= {
        "sigma": goal.sigmas[1] / 2,
        "erased_level": goal.means[0],
        "erased_sigma": goal.sigmas[0],
    }
    verify = goal.means[1:] - goal.sigmas[1:]
    for _ in range(CALIBRATION_RUNS):
        seen = sense(flashrig, model, verify, "0")
        verify += goal.means[1:] - seen.means[1:]
        # The staircase's step adds a spread of its own, so a plain ratio would be slow.
        model["sigma"] *= (goal.sigmas[1] / seen.sigmas[1:].mean()) ** 2
        model["erased_level"] += goal.means[0] - seen.means[0]
        model["erased_sigma"] *= goal.sigmas[0] / seen.sigmas[0]
    return verify


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--flashrig", default="flashrig", help="the binary to run")
    parser.add_argument(
        "--data",
        type=Path,
        default=os.environ.get("FLASHRIG_REAL_DATA"),
        help="the folder of the published tables (default: $FLASHRIG_REAL_DATA)",
    )
    arguments = parser.parse_args()
    if arguments.data is None:
        parser.error("give --data, or set FLASHRIG_REAL_DATA")

    published = read_published(arguments.data)
    written, model = fit_retention(published)
    model |= {"wear": WEAR, "wear_shift": read_wear_shift(arguments.data)}
    verify = calibrate(arguments.flashrig, model, written)
    for key, value in model.items():
        print(f"{key} = {value:.4g}")
    print(f"target = {verify.round(1).tolist()}\n")

    print("age       role       worst mean  worst sigma  erased mean  erased sigma")
    within = True
    for age, goal in published.items():
        seen = sense(arguments.flashrig, model, verify, age)
        means, sigmas = seen.means - goal.means, seen.sigmas / goal.sigmas - 1
        mean, sigma = np.abs(means[1:]).max(), np.abs(sigmas[1:]).max()
        within &= bool(mean <= MEAN_TOLERANCE and sigma <= SIGMA_TOLERANCE)
        role = "fitted" if age in FITTED_AGES else "predicted"
        print(
            f"{age:<10}{role:<11}{mean:>10.2f}{sigma:>13.1%}{means[0]:>+13.1f}{sigmas[0]:>+14.1%}"
        )
    return 0 if within else 1


if __name__ == "__main__":
    try:
        sys.exit(main())
    except OSError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
