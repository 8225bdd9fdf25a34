"""Flags: the reasons to doubt the runs of a point. A healthy run fails each test about once in 1000."""

from collections.abc import Iterator, Sequence

import numpy as np

from chmc_core.analyses.averages.series import FEWEST_TAUS, Series
from chmc_core.statistics.gamma import SHORTEST, Estimate, estimate
from chmc_core.theories.terms import LOOPS

LOWEST_ACCEPTANCE = 0.5
MOST_FAILURES = 1e-3
SIGMAS = 5.0
STEP_SIGMAS = 7.0  # higher, since the place of the step is searched for
CHAIN_SIGMAS = 4.0  # between independent chains
STRONGEST_HARMONIC = 1.3  # over the longest wave. The shorter waves of a uniform field are at most as strong
WRONG_SHAPE = "stuck in the wrong shape"
WRONG_SECTOR = "wrong centre sector"


def labelled(each: list[list[str]], shared: list[str]) -> list[str]:
    """Return the flags of `each` replica, with its number if there are several, then the `shared` flags."""
    tag = "replica {}: " if len(each) > 1 else ""
    return [tag.format(i) + flag for i, own in enumerate(each) for flag in own] + shared


def flags_of_run(series: Series, target_error: float | None = None) -> list[str]:
    """Return short phrases that say what is wrong with one chain. The list is empty if all is well."""
    found = [*_sampler(series), *_chain(series)]
    run = series.run
    found += [*_centre_sector(series), *_several_slabs(series)]
    if run.constraint_spec and (doubt := run.constraint_spec.doubt(run.phi or 0.0, run.phi_im or 0.0)):
        found.append(doubt)
    if target_error and (error := series.mean(series.run.leading).error) > 1.1 * target_error:
        found.append(f"target error not reached ({error:.2g} > {target_error:.2g})")
    return found


def _centre_sector(series: Series) -> Iterator[str]:
    """Yield a flag for each Polyakov loop that is clearly negative.

    This applies where the scalar breaks the centre symmetry, so that no loop is negative in equilibrium.
    """
    if LOOPS in series.columns and series.run.theory.breaks_centre(dict(series.run.couplings)):
        for direction, loop in zip("txyz", series.columns[LOOPS].T, strict=False):
            if loop.mean() < 0 and (found := estimate([loop])).value < -SIGMAS * found.error:
                yield f"{WRONG_SECTOR} (Polyakov loop {found.value:.2f} along {direction}: start ordered)"


def slabs(series: Series) -> int:
    """Return n if the nth wave along a long lattice is clearly stronger than the longest, and otherwise 1."""
    if (harmonics := series.columns.get("propagator_each")) is None:
        return 1
    count = int(np.argmax(harmonics.mean(axis=0))) + 1
    excess = estimate([harmonics[:, count - 1] - STRONGEST_HARMONIC * harmonics[:, 0]])
    return count if excess.value > SIGMAS * excess.error else 1


def _several_slabs(series: Series) -> Iterator[str]:
    """Yield a flag for several slabs. In equilibrium there is at most one, since each has two interfaces."""
    if (count := slabs(series)) > 1:
        yield f"{WRONG_SHAPE} ({count} slabs in place of one: use `refine`, or constrain the field's square)"


def _sampler(series: Series) -> Iterator[str]:
    failed = series.columns["failed"].astype(bool)
    if (acceptance := series.columns["accepted"].mean()) < LOWEST_ACCEPTANCE:
        yield f"low acceptance ({acceptance:.2f})"
    if failed.mean() > MOST_FAILURES:
        yield f"solver failures ({failed.sum()} of {len(failed)})"
    if not series.attributes.get("thermalised", 1):
        yield "thermalisation not settled"
    delta = series.columns["delta_H"][~failed].astype(float)
    delta = np.clip(delta[~np.isnan(delta)], -50, 50)
    if len(delta) >= SHORTEST:
        mean, error, _ = estimate([np.exp(-delta)])
        # A sample that misses the long upper tail looks too precise: allow the log-normal's spread.
        width = (np.quantile(delta, 0.84) - np.quantile(delta, 0.16)) / 2
        error = max(error, np.sqrt(np.expm1(min(width**2, 50)) / len(delta)), 1e-3)
        if abs(mean - 1) > SIGMAS * error:
            yield f"<exp(-dH)> off 1 ({mean:.3g} ± {error:.1g})"


def _chain(series: Series) -> Iterator[str]:
    if broken := [name for name, x in series.monitored.items() if not np.isfinite(x).all()]:
        yield f"non-finite values ({broken[0]})"
        return
    if len(series) < FEWEST_TAUS / 2:
        yield f"short chain ({len(series)} trajectories)"
        return
    if reason := series.unresolved():
        yield f"short chain ({reason})"
    steps = {name: _step(x) for name, x in series.diagnostic_series.items() if len(x) >= FEWEST_TAUS / 2}
    if not steps:
        return
    worst = max(steps, key=lambda name: steps[name][0])
    if steps[worst][0] > STEP_SIGMAS:
        late = (
            0
            if worst.removesuffix("_each") in series.own
            else len(series) - len(series.diagnostic_series[worst])
        )
        yield f"drift or phase jump ({worst} near trajectory {late + series.stride(worst) * steps[worst][1]})"


def _step(x: np.ndarray) -> tuple[float, int]:
    """Return the significance, in σ, and the index of the largest change of the mean within a history."""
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


def flags_of_replicas(replicas: Sequence[Series]) -> list[str]:
    """Return a flag if the replicas of a point disagree on a monitored average, or else an empty list."""
    pulls = {}
    for name in replicas[0].monitored if len(replicas) > 1 else ():
        if not all(name in replica.monitored for replica in replicas):
            continue
        n = np.array([len(replica.monitored[name]) for replica in replicas], dtype=float)
        value, error, _ = np.array([replica.mean(name) for replica in replicas]).T
        # Replicas sample one distribution, so their pooled variance is steadier than each one's own.
        variance = np.mean(error**2 * n) * (1 / n - 1 / n.sum())
        if np.all(variance > 0):
            pulls[name] = np.max(np.abs(value - np.average(value, weights=n)) / np.sqrt(variance))
    # With more replicas, one of them strays further by chance.
    return _disagreement("replicas", pulls, np.sqrt(CHAIN_SIGMAS**2 + 2 * np.log(max(1, len(replicas) - 1))))


def flags_of_starts(ordered: dict[str, Estimate], disordered: dict[str, Estimate]) -> list[str]:
    """Return a flag if a point's ordered and disordered starts disagree, given their monitored averages."""
    pairs = {name: (ordered[name], disordered[name]) for name in ordered.keys() & disordered.keys()}
    errors = {name: np.hypot(a.error, b.error) for name, (a, b) in pairs.items()}
    pulls = {
        name: abs(a.value - b.value) / errors[name] for name, (a, b) in pairs.items() if errors[name] > 0
    }
    return _disagreement("starts", pulls, CHAIN_SIGMAS)


def _disagreement(chains: str, pulls: dict[str, float], limit: float) -> list[str]:
    worst = max(sorted(pulls), key=lambda name: pulls[name], default=None)
    return (
        [f"{chains} disagree ({worst} by {pulls[worst]:.0f} sigma)"] if worst and pulls[worst] > limit else []
    )
