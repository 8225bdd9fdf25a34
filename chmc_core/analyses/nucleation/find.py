"""The rule `find_nucleation`: the rates of each line, and what follows from them for cosmology."""

from collections.abc import Sequence

import numpy as np

from chmc_core.analyses.averages.series import series_of
from chmc_core.analyses.nucleation import COSMOLOGY, DIMENSION
from chmc_core.analyses.nucleation.cosmology import FARTHEST, ThermalRate, assumptions, unit_in_gev
from chmc_core.analyses.nucleation.rate import Measured
from chmc_core.analyses.nucleation.runs import Sampled
from chmc_core.analyses.results import Cell
from chmc_core.analyses.scan_data import Cut, ScanData
from chmc_core.report.notation import symbol
from chmc_core.statistics.measurement import Measurement

SHOWN_SHOTS, NODES = 24, 120
NO_FIT = "the critical bubble does not fit the lattice, or is lost in its fluctuations"


def find_nucleation(data: ScanData) -> None:
    """Add the rates that each line has measured, or notes on why there are none."""
    scan, keys = data.scan, data.scan.nucleation
    assert keys
    if keys.at:
        data.coordinates[DIMENSION] = list(keys.at)
    data.coordinates["rate_number"] = list(range(len(keys.at or ()) + (2 if scan.follows_table else 0)))
    if scan.follows_table:
        data.new.add(
            {}, {"cosmology_assumes": ((), assumptions(scan)), "unit_in_GeV": ((), unit_in_gev(scan))}
        )
    for line in data.lines():
        for k, rate in enumerate(scan.stage(line.line_coords).rates):
            points = scan.rate_points(line.line_coords, rate, data.campaign.seed).all()
            measured = Measured(
                rate, [Sampled.of(series_of(point, data.read)) for point in points], keys.surface
            )
            name = symbol(data.options.reweight.along, theory=scan.theory)
            which = f"rate at {name} = {rate.coupling:g}" if rate.aim == "given" else rate.aim
            if fault := measured.fault():
                line.note(
                    f"no {which}: {fault}" + (f". The search stopped since {rate.note}" if rate.note else "")
                )
                continue
            if rate.note:
                line.note(f"the {which} stopped short: {rate.note}")
            pass_on_flags(line, measured, which)
            Cut(data, line.index | {"rate_number": k}).add_all(
                _for_figures(line, measured), correlations=False
            )
            if rate.aim == "given":
                _add_rate(Cut(data, line.index | {DIMENSION: k}), measured, which)
            else:
                _add_epoch(line, measured)


def pass_on_flags(line: Cut, measured: Measured, which: str) -> None:
    """Give the flags of a rate's runs, which are no points of the dataset, to the points nearest in Φ."""
    for each in filter(None, [*measured.grid, measured.on_surface, measured.stable]):
        phi = each.run.phi
        source = "a free run" if phi is None else f"a run at Φ = {phi:g}"
        nearest = min(line.points(), key=lambda point: abs(point.coords["phi"] - (phi or 0.0)))
        nearest.flag(*(f"{flag} in {source} for the {which}" for flag in each.flags))


def _add_rate(cut: Cut, measured: Measured, which: str) -> None:
    run, scan = measured.run, cut.data.scan
    assert measured.shots and run.definition
    cut.add("log_rate", measured.log_rate)
    cut.add("log_density", measured.log_density)
    cut.add("transmission", measured.shots.transmission())
    if not measured.shots.bubble_fits():
        cut.note(f"the {which} is only this lattice's: {NO_FIT}")
        return
    if run.definition.spacing:
        cut.add(
            "continuum_log_rate", measured.log_rate - 4 * np.log(run.definition.spacing_at(run.couplings))
        )
    if scan.follows_table:
        cut.add("log_rate_over_T4", ThermalRate(scan, measured).log_rate)


def _add_epoch(line: Cut, measured: Measured) -> None:
    assert measured.shots
    aim, thermal = measured.rate.aim, ThermalRate(line.data.scan, measured)
    temperature, _, change = thermal.solve(float(thermal.log_rate.value), float(thermal.slope.value))
    critical, latent = line["T_c"], line["latent_heat"]
    if not measured.shots.bubble_fits():
        fault = f"{NO_FIT}. Use more sites, or a larger spacing"
    elif abs(change) > FARTHEST or temperature < thermal.reduction.temperatures[0]:
        fault = f"it seems to lie near T = {temperature:.4g}, which the table or the search has not reached"
    elif not measured.has_stable_phase:
        fault = "the free run has not stayed in the stable phase"
    elif np.isnan(critical.value + latent.value):
        fault = "it needs T_c and the latent heat"
    elif not (fault := (epoch := thermal.epoch(critical, latent)).fault(float(critical.value))):
        results: Sequence = COSMOLOGY[:3] if aim == "T_n" else COSMOLOGY[3:]
        line.add_all({result.name: ((), value) for result, value in zip(results, epoch, strict=True)})
    if fault:
        line.note(f"no {aim}: {fault}")


def _for_figures(line: Cut, measured: Measured) -> Cell:
    barrier, shots, rate = measured.barrier, measured.shots, measured.rate
    assert shots
    phi = barrier.curve.nodes(barrier.curve.phi[0], barrier.curve.phi[-1], NODES)
    action = measured.run.volume * barrier.curve.U_at(phi) - barrier.action[barrier.well]
    # Each shot from its backward end to its forward one.
    paths, durations = shots.column("phi")[:SHOWN_SHOTS], shots.column("duration")[:SHOWN_SHOTS]
    times = durations[..., None] * np.linspace(0, 1, paths.shape[-1])
    held = line.data.scan.constraint
    found: Cell = {
        "rate_coupling": ((), rate.coupling),
        "rate_held": (
            (),
            held if rate.centre is None else f"({held} − {rate.centre:g})²".replace("− -", "+ "),
        ),
        "rate_phi": (("rate_node",), phi),
        "rate_action": (("rate_node",), action),
        "rate_profile": (("rate_shell",), shots.profile),
        "rate_shot_time": (("rate_shot", "rate_sample"), np.hstack([-times[:, 0, ::-1], times[:, 1]])),
        "rate_shot_phi": (("rate_shot", "rate_sample"), np.hstack([paths[:, 0, ::-1], paths[:, 1]])),
    }
    if not line.data.scan.follows_table:
        return found | {"rate_log": ((), measured.log_rate)}
    thermal, fits = ThermalRate(line.data.scan, measured), shots.bubble_fits()
    log_rate: Measurement = thermal.log_rate.where(fits)
    return found | {"rate_log": ((), log_rate), "rate_slope": ((), thermal.slope.where(fits))}
