"""The constraint effective potential U from the measured U′, and its minima."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING

from pydantic import Field

from chmc_core.campaign.declarations import (
    AT_EACH_POINT,
    MASS,
    ON_EACH_LINE,
    POTENTIAL,
    PURE_NUMBER,
    SLOPE,
    Analysis,
    PanelKind,
    Problem,
    Quantities,
    Result,
    each_scan_needs,
)
from chmc_core.campaign.keys import Strict, comma_separated, having, is_phi_axis
from chmc_core.theories import Constraint

if TYPE_CHECKING:
    from chmc_core.campaign.outputs import Panel
    from chmc_core.campaign.scan import Scan


class Options(Strict):
    """The keys under a scan's `analysis` for the integration of U′."""

    mirror: bool = Field(
        False,
        description="Complete the grid by symmetry. For an even potential, list only Φ ≥ 0. Under "
        "`polyakov_complex`, list only the angles from 0 to π/3.",
    )


_OF_THE_MINIMUM = (
    Result("phi0", "place of U's deepest minimum", symbol="Φ₀", tex=r"\Phi_0", headline="always"),
    Result("curvature", "U″ at the minimum", symbol="U″(Φ₀)", tex=r"U_\Omega''(\Phi_0)"),
    Result("m_curvature", "root of U″ at the minimum", MASS, "√U″", r"\sqrt{U_\Omega''}"),
    Result("inverse_curvature", "1/U″ at the minimum", symbol="1/U″", tex=r"1/U_\Omega''"),
    Result("H0", "place of the minimum in the Higgs field H", symbol="H₀", tex="H_0", headline="always"),
    Result("curvature_H", "d²U/dH² at the minimum", symbol="U″(H₀)", tex=r"U_\Omega''(H_0)"),
)
RESULTS = (
    Result("U", "constraint effective potential", POTENTIAL, "U", r"U_\Omega"),
    Result("U_measure", "potential of the bare measure", POTENTIAL),
    Result(
        "U_minus_measure",
        "potential less that of the bare measure",
        POTENTIAL,
        "U − U_measure",
        r"U_\Omega-U_\mathrm{measure}",
    ),
    *(result._replace(at_minimum=True) for result in _OF_THE_MINIMUM),
    Result(
        "phi0_measure",
        "place of the bare measure's minimum",
        symbol="Φ₀ of the bare measure",
        tex=r"\Phi_{0,\mathrm{measure}}",
    ),
    Result("phi0_remark", "where U is lower than at Φ₀, if it is", "text"),
    Result("minimum_{}", "{}, for every minimum", None),
    Result("curve_phi", "values of Φ on the fitted curve"),
    Result("curve_{}", "{}, on the fitted curve", None),
    Result("dU_dH", "derivative of U with respect to the Higgs field H", SLOPE),
    Result(
        "phi0_im",
        "imaginary part of the minimum's place",
        symbol="Im Φ₀",
        tex=r"\mathrm{Im}\,\Phi_0",
        headline="always",
    ),
    Result(
        "phi0_{}", "{} at U's deepest minimum", symbol="{} at the minimum", tex=r"{}_0", headline="always"
    ),
    Result("saddle_phi0", "place of every saddle point"),
    Result("saddle_phi0_{}", "{} at every saddle point"),
    Result("saddle_phi0_im", "imaginary part of the place of every saddle point"),
    Result("saddle_U", "potential at every saddle point", POTENTIAL),
    Result("map_phi_{}", "values of the {} on the map"),
    Result("map_U", "potential on a map of the plane", POTENTIAL),
    Result("map_phi", "real part of Φ on the map"),
    Result("map_phi_im", "imaginary part of Φ on the map"),
    Result("U_degree", "degree of the polynomial that was fitted over the plane", PURE_NUMBER),
    Result(
        "curl_chi2_dof",
        "χ²/dof of the test that U's gradient has no curl",
        PURE_NUMBER,
        "χ²/dof of the curl",
        r"\chi^2_\mathrm{curl}/\mathrm{dof}",
    ),
    Result("curl_dof", "degrees of freedom of the test for a curl", PURE_NUMBER),
    Result("{}_chi2_dof", "χ²/dof of the fit that gave {}", PURE_NUMBER, "χ²/dof", r"\chi^2/\mathrm{dof}"),
    Result("{}_poor", "1 if the fit that gave {} is poor", PURE_NUMBER),
)


def _has_symmetry(spec: Constraint) -> bool:
    return spec.even or bool(spec.plane and spec.plane.rotations)


def _check(scan: "Scan", known: Quantities) -> Iterator[Problem]:
    spec, axes = scan.constraint_spec, scan.axes()
    if scan.analysis.mirror and not (spec and _has_symmetry(spec)):
        yield (
            ("mirror",),
            (
                f"only {having(_has_symmetry)} has this symmetry, and a real field whose potential is even: "
                f"remove the key"
            ),
        )
    elif scan.analysis.mirror and "phi_im" not in axes and axes["phi"][0] < 0:
        yield ("mirror",), "the negative half is the mirror image: list only phi ≥ 0, or remove the key"


def _quantities(scan: "Scan", known: Quantities) -> Quantities:
    assert scan.constraint_spec
    names = ["phi0", "curvature", "m_curvature", "inverse_curvature", "phi0_measure"]
    names += ["H0", "curvature_H"] if scan.constraint_spec.higgs else []
    if scan.constraint_spec.plane:
        names = [*scan.constraint_spec.minimum, "curl_chi2_dof"]
    return dict.fromkeys(["U", "U_minus_measure"], AT_EACH_POINT) | dict.fromkeys(names, ON_EACH_LINE)


def _check_curves(panel: "Panel", scans: Mapping[str, "Scan"]) -> Iterator[Problem]:
    """Yield the problems with a panel of U′ or U. Its constrained runs and histograms must share a field."""
    if panel.kind.endswith("minus_measure"):
        yield from each_scan_needs(lambda scan: scan.constraint_spec, "a constraint")(panel, scans)
    if panel.kind.startswith("potential"):
        yield from each_scan_needs(lambda scan: not scan.wave, "a constraint on a mean, or none,")(
            panel, scans
        )
    fields = {scan.constraint for scan in scans.values() if scan.constraint_spec}
    field, theory = next(iter(fields), panel.observable) or "", next(iter(scans.values())).theory
    if not fields and theory.constraint(field) not in theory.histogrammed:
        allowed = comma_separated(constraint.name for constraint in theory.histogrammed)
        yield ("observable",), f"say which field to histogram: {allowed}"
    elif len(fields) > 1 or not all(scan.theory.constraint(field) for scan in scans.values()):
        yield ("scans",), "these scans constrain different fields: give each its own panel"


def _check_map(panel: "Panel", scans: Mapping[str, "Scan"]) -> Iterator[Problem]:
    for scan in scans.values():
        fixed = (*panel.at, *filter(is_phi_axis, scan.axes()))
        several = [axis for axis, values in scan.axes().items() if len(values) > 1 and axis not in fixed]
        if several or len(scans) > 1:
            yield (
                ("at",),
                f"a map shows one scan at one place: choose {comma_separated(several) or 'one scan'}",
            )
    needed = f"a constraint on two invariants or {having(lambda spec: spec.plane)}"
    yield from each_scan_needs(lambda scan: len(scan.phi_axes) == 2, needed)(panel, scans)


_CURVES = f"{__name__}.panels:draw_potential"

ANALYSIS = Analysis(
    rule="integrate",
    summary="The potential U from its measured derivative, and its minima.",
    compute=f"{__name__}.integrate:integrate_scan",
    applies=lambda scan: scan.constraint_spec and not scan.constraint_spec.each_line,
    options=Options,
    check=_check,
    results=RESULTS,
    quantities=_quantities,
    panels={
        "derivative": PanelKind("the potential's derivative", _CURVES, _check_curves),
        "potential": PanelKind("the effective potential", _CURVES, _check_curves),
        "derivative_minus_measure": PanelKind("the departure from the bare measure", _CURVES, _check_curves),
        "potential_minus_measure": PanelKind("the departure from the bare measure", _CURVES, _check_curves),
        "map": PanelKind("the potential over the plane", f"{__name__}.map_panel:draw_map", _check_map),
    },
    default_panels=f"{__name__}.panels:default_panels",
)
