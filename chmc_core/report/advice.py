"""Flags grouped by their cause, each with what it means and what to type. This needs no numerical library."""

import re
from collections import defaultdict
from collections.abc import Iterable
from math import floor, log10
from typing import NamedTuple

# A chain is long enough with so many autocorrelation times, and so many passages between slow states.
FEWEST_TAUS, FEWEST_PASSAGES = 40, 20
SAFETY = 2.0  # since a short chain underestimates its autocorrelation time
USUAL_THERMALISATION, LONGEST_THERMALISATION = 320, 5120

# For each cause, what it means and what to do. {key} stands for a campaign key with the value to give it.
CAUSES = {
    "short chain": ("The run is too short for its errors to be trusted.", "Set {trajectories}."),
    "target error not reached": ("The run stopped at its largest length.", "Set {trajectories}."),
    "drift or phase jump": (
        "An average changes along the run.",
        "If the change is early, set {thermalisation}. If the run jumps between phases, use a constraint.",
    ),
    "thermalisation not settled": (
        "The run was still drifting when it began to measure.",
        "Set {thermalisation}.",
    ),
    "replicas disagree": (
        "Independent runs give different averages, so they are too short or in different phases.",
        "Set {trajectories}.",
    ),
    "starts disagree": (
        "The result depends on the first configuration, as it does near a first-order transition.",
        (
            "To locate that, use a constraint with `refine: {{coexistence: 0.001}}`. "
            "Otherwise set {trajectories}."
        ),
    ),
    "low acceptance": (
        "Under half of the trajectories are accepted.",
        "Remove `step_size` and `steps` so that they are tuned, or set `target_acceptance: 0.9`.",
    ),
    "solver failures": (
        "The steps are too long for the constraint to be solved.",
        (
            "Remove `step_size`, and set `target_acceptance: 0.95`. On a small lattice add `reverse_check: "
            "true`."
        ),
    ),
    "<exp(-dH)> off 1": (
        "The run is out of equilibrium, or its trajectories are not reversible.",
        "Set {thermalisation} and `reverse_check: true`.",
    ),
    "stuck in the wrong shape": (
        "The field has split into several slabs, and only one is stable.",
        "Change the campaign's `seed`, or constrain the square of the field.",
    ),
    "wrong centre sector": ("A Polyakov loop is stuck with the wrong sign.", "Set `start: ordered`."),
    "lines may be stuck": (
        "No single Polyakov line can have this mean, so the lines stay where they began.",
        "Set `start: [ordered, disordered]`, and trust only what both agree on.",
    ),
    "non-finite values": (
        "A measurement is NaN or infinite.",
        "If it is your own observable, correct that. Otherwise it is a bug in chmc.",
    ),
}


class Flagged(NamedTuple):
    """A point with flags: its scan, its title, the flags as one text, and the length of each of its runs."""

    scan: str
    title: str
    flags: str
    trajectories: int


class Cause(NamedTuple):
    """All flags of one kind in one scan. `points` has a line for each point."""

    name: str
    scan: str
    meaning: str
    cure: str
    points: list[str]


def causes(flagged: Iterable[Flagged]) -> list[Cause]:
    """Return the flags by cause and scan, in the order of `CAUSES`."""
    groups: dict[tuple[str, str], list[Flagged]] = defaultdict(list)
    for point in flagged:
        for flag in filter(None, point.flags.split("; ")):
            name = next((name for name in CAUSES if name in flag), flag)
            groups[name, point.scan].append(point._replace(flags=flag))
    found, order = [], {name: k for k, name in enumerate(CAUSES)}
    for (name, scan), points in sorted(groups.items(), key=lambda group: order.get(group[0][0], len(order))):
        meaning, cure = CAUSES.get(name, ("", "Look at the run with `chmc history`."))
        keys = {"trajectories": max(map(_enough_trajectories, points))}
        keys["thermalisation"] = max(map(_enough_thermalisation, points))
        cure = cure.format(**{key: f"`{key}: {_round_up(value)}`" for key, value in keys.items()})
        if any(re.search(r"\(0 passages|not recorded", point.flags) for point in points):
            cure += " That is a guess, since the slow quantity was never seen to change. It may be pinned."
        found.append(Cause(name, scan, meaning, cure, [f"{point.title}: {point.flags}" for point in points]))
    return found


def _enough_trajectories(point: Flagged) -> float:
    if found := re.search(r"\((\d+) (tau_int|passages)", point.flags):
        wanted = FEWEST_TAUS if found[2] == "tau_int" else FEWEST_PASSAGES
        return max(500, point.trajectories * SAFETY * wanted / max(1, int(found[1])))
    if found := re.search(r"\(([\d.e+-]+) > ([\d.e+-]+)\)", point.flags):
        return min(1e9, 1.2 * point.trajectories * (float(found[1]) / float(found[2])) ** 2)
    return max(500, 4 * point.trajectories)


def _enough_thermalisation(point: Flagged) -> float:
    if "not settled" in point.flags:
        return 4 * LONGEST_THERMALISATION
    found = re.search(r"near trajectory (\d+)", point.flags)
    return SAFETY * (USUAL_THERMALISATION + (int(found[1]) if found else point.trajectories))


def _round_up(value: float) -> int:
    """Return the next number with one significant digit."""
    unit = 10 ** floor(log10(value))
    return int(-(-value // unit) * unit)
