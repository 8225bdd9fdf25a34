"""A campaign whose histories are drawn from known distributions, so that no simulation is needed."""

import numpy as np
import pytest

from chmc_core.analyses.pipeline import analyse_scan
from chmc_core.campaign.loader import load
from chmc_core.storage.datasets import write_scan
from chmc_core.storage.history import History

CAMPAIGN = """
name: "<b>50% & more"
scans:
  held_1.a+b:
    <<: &abelian {model: abelian, lattice: [8, 4, 4, 4], trajectories: 400}
    constraint: rho
    couplings: {beta: 8, kappa: [0.1, 0.2], lambda: 0.15}
    phi: [1.0, 1.05, 1.11, 1.15, 1.22, 1.3]
    replicas: 2
    analysis: {one_loop: true}
  free:
    <<: *abelian
    constraint: none
    couplings: {beta: 8, kappa: 0.1, lambda: 0.15}
    trajectories: 8000
    analysis: {correlators: true}
  single: &single {<<: *abelian, constraint: phi2, couplings: {beta: 1, kappa: 0.1, lambda: 1}, phi: 2}
  rising: {<<: *single, constraint: rho, phi: [2, 3], analysis: {one_loop: true}}
  doubtful: {<<: *single, constraint: rho, phi: [0.6, 3]}
  steps: {<<: *single, phi: 1, step_size: [0.1, 0.2, 0.3]}
  higgs:
    <<: &orbifold {model: orbifold, lattice: [4, 4, 4, 4], n5: 2, trajectories: 400}
    constraint: polyakov2
    couplings: {beta: 2}
    phi: [0.1, 0.25, 0.4, 0.6]
    trace: 2
  even:
    <<: *orbifold
    constraint: polyakov
    couplings: {beta: 2}
    phi: [0.1, 0.25, 0.4, 0.6]
    analysis: {mirror: true}
  phases:
    <<: *orbifold
    constraint: none
    couplings: {beta4: [1, 2], beta5: [1.1, 1.2, 1.3, 1.4, 1.5]}
    start: [ordered, disordered]
    analysis: {transitions: {along: beta5, observable: plaquette5}}
figures:
  everything:
    caption: "<script>alert(1)</script>"
    columns: 3
    panels:
      - {kind: derivative, scans: [held_1.a+b, free], at: {kappa: 0.1}, xlim: [1.02, 1.2],
         references: [{label: line, formula: phi - 1.1}, {label: theirs, quoted: "0.02(1)", x: 1.12}]}
      - {kind: phase_diagram, scans: [phases], axes: [beta4, beta5], labels: {"$a_^$": [1.5, 1.3]}}
      - {kind: fit_range, scans: [free], observable: O_Z}
tables:
  masses:
    caption: "100% of m_H & Φ₀"
    rows: [[held_1.a+b, free]]
    columns:
      - {quantity: m_H}
      - {quantity: rho}
      - {quantity: m_ZR}
      - {quantity: m_HR}
      - {quantity: dU_hist_rho, at: {phi: 1.12}}
comparison:
  - {scan: held_1.a+b, quantity: phi0, at: {kappa: 0.1}, quoted: "1.10(1)"}
  - {scan: held_1.a+b, quantity: phi0, at: {kappa: 0.2}, quoted: "1.10(1)"}
  - {scan: free, quantity: m_HR, quoted: "1.0", note: "no <signal>"}
  - {scan: doubtful, quantity: phi0, quoted: "1.50(1)"}
"""


def history(run, goal):
    """U′ = Φ − Φ₀ with Φ₀ = 1 + κ or ⅓; m_Z,R = 0.4; O_H is noise; at β₄ = 2 the plaquette jumps."""
    rng, n, couplings = np.random.default_rng(run.entropy), goal.trajectories, dict(run.couplings)
    centre = 1 + couplings["kappa"] if run.model == "abelian" else 1 / 3

    def around(value, width=0.01):
        return "trajectory", rng.normal(value, width, n)

    columns = {
        "delta_H": around(0),
        "accepted": ("trajectory", rng.random(n) < (0.2 if run.phi == 3 else 0.9)),
        "failed": ("trajectory", np.zeros(n, bool)),
        "force_evaluations": ("trajectory", np.full(n, 10)),
    }
    if run.model == "abelian":
        rho = around(run.phi, 0) if run.phi else around(centre, run.volume**-0.5)
        columns |= {
            "rho": rho,
            "phi2": around(rho[1] ** 2 + 0.2),
            "plaquette": around(0.9),
            "hopping": around(1),
        }
    else:
        jumped = couplings["beta4"] == 2 and couplings["beta5"] > (1.25 if run.start == "ordered" else 1.35)
        names = ("plaquette4", "plaquette_boundary", "polyakov", "polyakov2")
        columns |= {name: around(0.3) for name in names} | {"plaquette5": around(0.3 + 0.2 * jumped)}
        columns["holonomy"] = ("trajectory", "mu"), rng.uniform(-1, 1, (n, 4))
    if run.phi is not None:
        slope, bias = run.phi - centre, (run.step_size or 0) ** 2
        columns |= {"dU": around(slope, 0.05), "dU_lambda0": around(slope), "dU_lambda": around(slope + bias)}
    elif run.model == "abelian":
        spectrum = np.fft.rfft(np.cosh(0.4 * (np.arange(8) - 4))).real
        photon = np.fft.irfft(np.fft.rfft(rng.normal(size=(n, 3, 8))) * np.sqrt(spectrum))
        columns["O_Z"] = ("trajectory", "polarisation", "t"), photon
        columns["O_H"] = ("trajectory", "t"), rng.normal(size=(n, 8))
    if run.trace:
        steps = {"trace_trajectory": [0, 0, 1, 1], "trace_time": [0.5, 1] * 2, "trace_lambda": [1.0, 2, 3, 4]}
        columns |= {name: ("trace_step", values) for name, values in steps.items()}
        columns["trace_lines"] = ("trace_step", "line"), rng.random((4, 3))
    attrs = {"seconds": 2.0, "thermalisation_seconds": 1.0, "step_size": 0.1, "steps": 5, "commit": "abc"}
    variables = {name: ((d,) if isinstance(d, str) else d, np.asarray(x)) for name, (d, x) in columns.items()}
    return History(variables, attrs)


@pytest.fixture(scope="session")
def campaign_text():
    return CAMPAIGN


@pytest.fixture(scope="session")
def gathered(tmp_path_factory):
    """The campaign, and an output folder with its datasets."""
    out = tmp_path_factory.mktemp("results") / "out"
    out.mkdir()
    (out / "campaign.yaml").write_text(CAMPAIGN, encoding="utf-8")
    campaign = load(out / "campaign.yaml")
    for name in campaign.scans:
        write_scan(out / f"datasets/{name}.nc", analyse_scan(campaign, name, history))
    return campaign, out
