"""Results extrapolated to infinite volume, to the end of another axis, or to zero step size."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import Field, model_validator

from chmc_core.campaign.declarations import (
    SLOPE,
    Analysis,
    PanelKind,
    Problem,
    Quantities,
    Quantity,
    Result,
    each_scan_needs,
)
from chmc_core.campaign.keys import Abscissa, Against, ShortForm, Strict, comma_separated
from chmc_core.campaign.values import Listed, Word, lower_keys

if TYPE_CHECKING:
    from chmc_core.campaign.outputs import Panel
    from chmc_core.campaign.scan import Scan


# How results approach infinite volume, if not as 1/volume. An interface has corrections in its area, and a
# well disappears once a bubble fits into the lattice.
USUAL_FORMS = dict.fromkeys(["interface_tension", "sigma_over_T3", "continuum_tension"], "1/area")
USUAL_FORMS |= dict.fromkeys(["spinodal_lower", "spinodal_upper"], "1/L")
# A bubble feels the box through the tail of its wall alone.
OF_A_BUBBLE = "log_rate", "continuum_log_rate", "log_rate_over_T4"


class Limit(ShortForm):
    """Extrapolate a result to where `against` is zero."""

    quantity: str = Field(
        description="The result to extrapolate. `extrapolate: [phi0]` is short for `extrapolate: "
        "[{quantity: phi0}]`."
    )
    against: Against = Field(
        default_factory=lambda given: USUAL_FORMS.get(given.get("quantity"), "1/volume"),
        description="The variable that goes to zero, and in which the result is linear at first: a power of "
        "`volume`, `area`, `L`, `n5` or a coupling. The default is `1/area` for a tension, "
        "`1/L` for a spinodal, and else `1/volume`.",
    )
    form: Annotated[Literal["power", "exponential"], Word] = Field(
        "power",
        description="`power` fits a power series in `against`. `exponential` lets the result converge "
        "exponentially with the lattice's width. That is the default for a jump and for a nucleation "
        "rate, unless you give `against`.",
    )
    continuum: Against | None = Field(
        None,
        description="A second such variable, as in `1/beta`, in which the first limit is then taken to the "
        "continuum. Where improvement has removed the first power, the series starts with the second.",
    )

    @model_validator(mode="before")
    @classmethod
    def _usual_form(cls, data: Any) -> Any:
        given = {"quantity": data} if isinstance(data, str) else lower_keys(data)
        if not isinstance(given, dict) or "against" in given:
            return given
        name = str(given.get("quantity"))
        is_exponential = "jump" in name.split("_") or name in OF_A_BUBBLE
        return {"form": "exponential"} | given if is_exponential else given

    @property
    def axes(self) -> list[str]:
        """The axes of the scan along which it extrapolates, in turn."""
        return [against.axis for *_, against in self.steps()]

    def steps(self) -> list[tuple[str, str, Abscissa]]:
        """Return each extrapolation in turn: the names of its input and of its result, and its form."""
        first = self.quantity, f"{self.quantity}_limit", Abscissa.of(self.against)
        if not self.continuum:
            return [first]
        return [first, (first[1], f"{self.quantity}_continuum", Abscissa.of(self.continuum))]


class Options(Strict):
    """The keys under a scan's `analysis` that ask for extrapolations."""

    extrapolate: Listed[list[Limit]] = Field(
        [], description="Results to take to a limit, each as a name or as a set of keys."
    )


def lowest_power(scan: "Scan", quantity: str, against: Abscissa) -> int:
    """Return the power of the abscissa with which a result approaches its limit.

    Improvement leaves an error of order a in every mass. With one doublet, the search for the critical mass
    takes that up, and the jumps and the tension are left with order a².
    """
    definition, reweight = scan.definition, scan.analysis.reweight
    if not (definition and definition.improved and scan.theory.has_links and reweight):
        return 1
    is_of_the_phases = quantity in ("continuum_jump", "continuum_tension") or (
        quantity.removeprefix("jump_") in dict(definition.condensates) and quantity.startswith("jump_")
    )
    varies_the_mass_alone = scan.first_run().is_independent_of(reweight.along)
    return 2 if is_of_the_phases and varies_the_mass_alone and against == Abscissa("beta", -1) else 1


def has_step_sizes(scan: "Scan") -> bool:
    """Return whether the scan measures the Lagrange multiplier at several step sizes."""
    return bool(len(scan.step_size or ()) > 1 and scan.constraint_spec and not scan.constraint_spec.each_line)


def _why_no_abscissa(scan: "Scan", against: Abscissa) -> str | None:
    axes = scan.axes()
    couplings = [axis for axis in (*axes, *scan.couplings) if scan.theory.is_continuous(axis)]
    known = dict.fromkeys(["volume", "L", "area", *(["n5"] if scan.n5 else []), *couplings])
    if against.variable not in known:
        return f"choose a power of {comma_separated(known)}"
    if against.power < 0 and 0 in axes.get(against.axis, ()):
        return f"{against} is not finite: leave out 0"
    return None


def _thermal_extents(scan: "Scan") -> list[int]:
    """Return the distinct time extents of the scan's lattices, if any of them has a temperature."""
    runs = [volume.first_run() for volume in scan.volumes()]
    return sorted({run.lattice[0] for run in runs}) if any(run.has_temperature for run in runs) else []


def _check(scan: "Scan", known: Quantities) -> Iterator[Problem]:
    without_errors = ("_measure", "_chi2_dof", "_at_crossing")
    names = [
        n for n in known if n.endswith("minus_measure") or not (n.endswith(without_errors) or "_hist_" in n)
    ]
    for i, limit in enumerate(limits := scan.analysis.extrapolate):
        against = Abscissa.of(limit.against)
        quantity, form = ("extrapolate", i, "quantity"), ("extrapolate", i, "against")
        if limit.quantity == "dU_lambda" and has_step_sizes(scan):
            yield quantity, "is already extrapolated in the step size; use dU"
        elif limit.quantity not in names or against.axis in known[limit.quantity].across:
            yield quantity, f"choose from {comma_separated(names)}"
        elif limit.quantity in (other.quantity for other in limits[:i]):
            yield quantity, "is listed twice; for another form, copy the scan, which shares its runs"
        elif reason := _why_no_abscissa(scan, against):
            yield form, reason
        elif limit.form == "exponential" and (against.axis != "lattice" or against.power > 0):
            yield ("extrapolate", i, "form"), "is for the limit of infinite volume; remove it, or `against`"
        elif len(scan.axes().get(against.axis, ())) < 2:
            yield form, f"needs several values of `{against.axis}` in the scan; list them"
        elif against.axis == "lattice" and len(extents := _thermal_extents(scan)) > 1:
            mixed = (
                f"the lattices have N_t = {comma_separated(extents)}, so they are at different temperatures"
            )
            yield form, f"{mixed}; give each N_t its own scan"
        elif against.axis == "lattice" and len(set(against.at(scan.theory, scan.lattices, {}))) < 2:
            yield form, f"all lattices have the same {against.variable}; add a wider one"
        elif reason := limit.continuum and _why_no_second_step(scan, against, Abscissa.of(limit.continuum)):
            yield ("extrapolate", i, "continuum"), reason


def _why_no_second_step(scan: "Scan", first: Abscissa, second: Abscissa) -> str | None:
    if second.axis in (first.axis, "lattice"):
        return "comes after the limit in `against`, so it needs a coupling, as in `continuum: 1/beta`"
    if len(scan.axes().get(second.axis, ())) < 2:
        return f"needs several values of `{second.axis}` in the scan; list them"
    return _why_no_abscissa(scan, second)


def _quantities(scan: "Scan", known: Quantities) -> Quantities:
    found: dict[str, Quantity] = {}
    for limit in (limit for limit in scan.analysis.extrapolate if limit.quantity in known):
        quantity = known[limit.quantity]
        for _, name, against in limit.steps():
            quantity = quantity._replace(across=quantity.across | {against.axis})
            found |= {name: quantity, f"{name}_chi2_dof": quantity}
    return found


def _check_numbers(panel: "Panel", scans: Mapping[str, "Scan"]) -> Iterator[Problem]:
    """Yield the problems with a panel's `quantities`. Each must exist in at least one of its scans."""
    if not panel.quantities:
        yield ("quantities",), f"missing; a {panel.kind} panel needs them, as in `quantities: [phi0]`"
    known = dict.fromkeys(
        name for scan in scans.values() for name in scan.quantities() if "_hist_" not in name
    )
    for quantity in panel.quantities:
        if quantity not in known:
            yield ("quantities",), f"there is no {quantity}: choose from {comma_separated(known)}"


def _check_trend(panel: "Panel", scans: Mapping[str, "Scan"]) -> Iterator[Problem]:
    yield from _check_numbers(panel, scans)
    if not panel.against:
        yield ("against",), "missing; give the abscissa, as in `against: 1/volume`"
        return
    for scan in scans.values():
        if reason := _why_no_abscissa(scan, Abscissa.of(panel.against)):
            yield ("against",), reason


_PANELS = f"{__name__}.panels"
_NEEDS_STEP_SIZES = each_scan_needs(has_step_sizes, "a constraint on a mean and several step_size")

ANALYSIS = Analysis(
    rule="extrapolate",
    summary="Limits of results, as at infinite volume or at zero step size.",
    compute=f"{__name__}.extrapolate:extrapolate_scan",
    applies=lambda scan: scan.analysis.extrapolate or has_step_sizes(scan),
    options=Options,
    check=_check,
    results=(
        Result(
            "{}_limit",
            "limit of {}",
            None,
            "limit of {}",
            r"{}\ \mathrm{(limit)}",
            "if found",
            at_minimum=True,
        ),
        Result(
            "{}_continuum",
            "continuum limit of {}",
            None,
            "continuum limit of {}",
            r"{}\ (a\to 0)",
            "if found",
            at_minimum=True,
        ),
        Result("{}_continuum_slope", "slope at zero of the power series that takes {} to the continuum"),
        Result(
            "{}_band",
            "fitted curve whose end is the {}, at even steps from zero to the largest abscissa",
            None,
        ),
        Result("{}_limit_slope", "slope at zero of the power series that extrapolates {}"),
        Result("dU_lambda_limit", "U′ from the Lagrange multiplier, extrapolated to zero step size", SLOPE),
        Result("dU_lambda_h2", "factor of the squared step size in U′ from the multiplier"),
    ),
    quantities=_quantities,
    panels={
        "step_size": PanelKind(
            "the dependence on the step size", f"{_PANELS}:draw_step_size", _NEEDS_STEP_SIZES
        ),
        "trend": PanelKind("trends", f"{_PANELS}:draw_trend", _check_trend),
        "side_by_side": PanelKind("results side by side", f"{_PANELS}:draw_side_by_side", _check_numbers),
    },
    default_panels=f"{_PANELS}:default_panels",
)
