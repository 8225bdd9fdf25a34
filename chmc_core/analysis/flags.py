"""Reasons to doubt a point. Each threshold is one that a healthy run passes but for 1 in 1000 or so."""

from collections.abc import Iterator, Sequence

import numpy as np
import xarray as xr

from chmc_core.analysis.gamma import SHORTEST, Estimate, estimate
from chmc_core.analysis.history import leading, series

LOWEST_ACCEPTANCE = 0.5
MOST_FAILURES = 1e-3
FEWEST_TAUS = 40
SIGMAS = 5.0
STEP_SIGMAS = 7.0  # higher, since the place of the step is searched for
# The sign of the Polyakov loop may stay put for ever, and the λ estimators only add momentum noise.
UNWATCHED = ("polyakov", "dU_lambda", "dU_lambda0", "lambda_bias")


def flags(histories: Sequence[xr.Dataset], target_error: float | None = None) -> list[str]:
    """Short sentences on what is wrong with the replicas of one point; none if all is well."""
    return labelled(*flags_by_replica(histories, target_error))


def labelled(each: list[list[str]], shared: list[str]) -> list[str]:
    tag = "replica {}: " if len(each) > 1 else ""
    return [tag.format(i) + flag for i, own in enumerate(each) for flag in own] + shared


def flags_by_replica(
    histories: Sequence[xr.Dataset], target_error: float | None = None
) -> tuple[list[list[str]], list[str]]:
    """The flags of each replica, and those of the replicas together."""
    each, means = [], []
    for history in histories:
        found = series(history)
        watched = {name: x for name, x in found.items() if name not in UNWATCHED and not _fixed(x)}
        means.append({name: estimate([x]) for name, x in watched.items()})
        own = [*_sampler(history), *_chain(watched, means[-1])]
        if target_error and (error := estimate([found[leading(found)]]).error) > 1.1 * target_error:
            own.append(f"target error not reached ({error:.2g} > {target_error:.2g})")
        each.append(own)
    return each, list(_replicas(means, [history.sizes["trajectory"] for history in histories]))


def _fixed(x: np.ndarray) -> bool:
    """Held by the constraint, or without noise in a free theory: what is left is rounding."""
    return len(x) >= SHORTEST and bool(np.isfinite(x).all()) and float(x.std()) < 1e-9


def _sampler(history: xr.Dataset) -> Iterator[str]:
    failed = history["failed"].values.astype(bool)
    if (acceptance := history["accepted"].values.mean()) < LOWEST_ACCEPTANCE:
        yield f"low acceptance ({acceptance:.2f})"
    if failed.mean() > MOST_FAILURES:
        yield f"solver failures ({failed.sum()} of {len(failed)})"
    if not history.attrs.get("thermalised", 1):
        yield "thermalisation not settled"
    delta = history["delta_H"].values[~failed].astype(float)
    delta = np.clip(delta[~np.isnan(delta)], -50, 50)
    if len(delta) >= SHORTEST:
        mean, error, _ = estimate([np.exp(-delta)])
        # A sample that misses the long upper tail looks too precise: allow the log-normal's spread.
        width = (np.quantile(delta, 0.84) - np.quantile(delta, 0.16)) / 2
        error = max(error, np.sqrt(np.expm1(min(width**2, 50)) / len(delta)), 1e-3)
        if abs(mean - 1) > SIGMAS * error:
            yield f"<exp(-dH)> off 1 ({mean:.3g} ± {error:.1g})"


def _chain(watched: dict[str, np.ndarray], means: dict[str, Estimate]) -> Iterator[str]:
    if broken := [name for name, x in watched.items() if not np.isfinite(x).all()]:
        yield f"non-finite values ({broken[0]})"
        return
    if not watched:
        return
    length = len(next(iter(watched.values())))
    if length < FEWEST_TAUS / 2:
        yield f"short chain ({length} trajectories)"
        return
    slowest = max(means, key=lambda name: means[name].tau_int)
    if length < FEWEST_TAUS * (tau := means[slowest].tau_int):
        yield f"short chain ({length / tau:.0f} tau_int of {slowest})"
    steps = {name: _step(x) for name, x in watched.items()}
    worst = max(steps, key=lambda name: steps[name][0])
    if steps[worst][0] > STEP_SIGMAS:
        yield f"drift or phase jump ({worst} near trajectory {steps[worst][1]})"


def _step(x: np.ndarray) -> tuple[float, int]:
    """The significance and place of the largest change of level in a history."""
    n = len(x)
    before = np.arange(1, n)
    score = np.abs(np.cumsum(x - x.mean())[:-1]) / np.sqrt(before * (n - before) / n)
    margin = max(SHORTEST, n // 20)
    cut = margin + int(np.argmax(score[margin - 1 : n - margin]))
    # A step or a slope inflates τ_int and would hide itself, so the noise is measured without it.
    time = np.arange(n) - (n - 1) / 2
    no_step = np.concatenate([x[:cut] - x[:cut].mean(), x[cut:] - x[cut:].mean()])
    no_slope = x - x.mean() - time * (time @ x) / (time @ time)
    noise = estimate([min(no_step, no_slope, key=np.var)]).error * np.sqrt(n)
    return float(score[cut - 1] / max(noise, 1e-300)), cut


def _replicas(means: list[dict[str, Estimate]], lengths: list[int]) -> Iterator[str]:
    if len(means) < 2:
        return
    n = np.array(lengths, dtype=float)
    pulls = {}
    for name in [name for name in means[0] if all(name in other for other in means)]:
        value, error, _ = np.array([replica[name] for replica in means]).T
        # Replicas sample one distribution, so their pooled variance is steadier than each one's own.
        variance = np.mean(error**2 * n) * (1 / n - 1 / n.sum())
        if np.all(variance > 0):
            pulls[name] = np.max(np.abs(value - np.average(value, weights=n)) / np.sqrt(variance))
    if pulls and pulls[worst := max(pulls, key=lambda name: pulls[name])] > SIGMAS:
        yield f"replicas disagree ({worst} by {pulls[worst]:.0f} sigma)"
