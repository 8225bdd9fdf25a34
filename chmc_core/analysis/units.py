"""The units of every variable of a dataset. The lattice spacing is a, and fields are as in the action."""

import re

import xarray as xr

from chmc_core.theories import Theory

LATTICE = "lattice units"
# The first pattern that matches the whole name decides, without its `_err` or `_sys`.
_UNITS = {
    r".*(chi2_dof|_dof|_poor|_correlation)|hysteresis|U_degree": "1",
    r".*seconds": "s of CPU time",
    r"(run_)?(tau_int|trajectories|thermalisation|failures)|trace_trajectory": "trajectories",
    r"(run_)?step_size|trace_time": "molecular-dynamics time",
    r"(run_)?(acceptance|exp_delta_H|steps|overrelaxation|force_evaluations)": "1",
    r"(.*_)?binder(_at_crossing)?(_limit)?|(barrier|one_loop_ratio|line_Z|sigma_over_T3)(_limit)?": "1",
    r"m_.*": "1/a",
    r"distance": "a",
    r"momentum2": "1/a^2",
    r"latent_heat(_limit)?": "action per site, per unit of the coupling",
    r"((curve|minimum|map|nearby|coexistence|one_loop|classical|renormalised)_)?U(_.*)?": "action per site",
    r"((curve|run|one_loop|classical|renormalised)_)?dU(_.*)?": "action per site, per unit of the field",
}


def units_of(name: str, theory: Theory) -> str:
    """The units of a result or of its errors, in words."""
    result = re.sub("_(err|sys)$", "", name)
    if result.removesuffix("_limit") == "interface_tension":
        return "T^3" if theory.thermal else "1/a^3"
    return next((units for pattern, units in _UNITS.items() if re.fullmatch(pattern, result)), LATTICE)


def add_units(scan: xr.Dataset, theory: Theory, own: tuple[str, ...]) -> None:
    """Give each numerical variable the attribute `units`. Those of own observables are the user's."""
    own_names = f"(run_|C_)?({'|'.join(own)})(_each|_limit)?(_err|_sys)?"
    for name, variable in scan.data_vars.items():
        if variable.dtype.kind == "f":
            is_own = own and re.fullmatch(own_names, str(name))
            variable.attrs["units"] = "as in the plugin" if is_own else units_of(str(name), theory)
