"""The rule `fit_one_loop`: compare the measured U′ of a scan with the one-loop potential."""

import numpy as np

from chmc_core.analyses.one_loop import OF_THE_HIGGS
from chmc_core.analyses.one_loop.higgs import (
    classical_potential,
    fit_one_loop,
    fitted_points,
    one_loop_potential,
)
from chmc_core.analyses.one_loop.line import compare_line_loop
from chmc_core.analyses.potential.slope import Slope, is_usable
from chmc_core.analyses.scan_data import Cut, ScanData
from chmc_core.statistics.fits import Fit
from chmc_core.statistics.measurement import Measurement


def fit_scan(data: ScanData) -> None:
    """Compare each line in Φ with the one-loop potential of its field."""
    spec = data.scan.constraint_spec
    assert spec
    for line in data.lines():
        usable = is_usable(dU := line["dU"])
        slope = Slope(spec, line.values("phi")[usable], dU[usable])
        if spec.line_loop:
            notes: list[str] = []
            curve = line.values("curve_phi") if "curve_phi" in data else None
            line.add_all(compare_line_loop(line.run, slope, curve, notes))
            line.note(*notes)
        else:
            _fit_higgs(line, slope, line["phi2"][usable])


def _fit_higgs(line: Cut, slope: Slope, rho2: Measurement) -> None:
    minimum, couplings = Measurement.stack([line["phi0"], line["curvature"]]), dict(line.run.couplings)
    phi0, window = float(minimum.value[0]), line.data.options.window
    if np.isnan(phi0):
        fit, notes = None, ["no one-loop fit, since there is no minimum"]
    else:
        fit, notes = fit_one_loop(slope, minimum, rho2, couplings, window)
    line.note(*notes)
    found = fit or Fit(Measurement.missing(len(OF_THE_HIGGS)))
    for result, value in zip(OF_THE_HIGGS, found.result, strict=True):
        line.add(result.name, value.where(not (result.name == "m_H" and found.hopeless)))
    line.add("one_loop_chi2_dof", found.chi2_dof)
    line.add("m_H_poor", int(found.poor))
    if fit is None:
        return

    assert slope.constraint.one_loop
    line.add("one_loop_dof", fit.dof)
    line.add("one_loop_window", fitted_points(slope, phi0, window)[[0, -1]], ("end",))
    m_H, m_Z = fit.result.value[:2]
    loop = one_loop_potential(m_H, m_Z, couplings["lambda"], slope.constraint.one_loop.count)
    tree, phi = classical_potential(phi0, couplings["lambda"]), line.values("curve_phi")
    line.add("one_loop_U", loop(phi - phi0), ("curve",))
    line.add("one_loop_dU", loop.deriv()(phi - phi0), ("curve",))
    line.add("classical_U", tree(phi) - tree(phi0), ("curve",))
    line.add("classical_dU", tree.deriv()(phi), ("curve",))
