"""What the histories of an unconstrained point give beyond averages: the histogram method."""

from collections.abc import Sequence

from chmc_core.analysis.cells import Cell, measured
from chmc_core.analysis.histogram import histogram
from chmc_core.campaign.outputs import Analysis
from chmc_core.campaign.run import Run
from chmc_core.storage.history import History


def analyse_histograms(run: Run, analysis: Analysis, histories: Sequence[History], notes: list[str]) -> Cell:
    cell: Cell = {}
    records = [history.recorded() for history in histories]
    for constraint in run.theory.histogrammed:
        field = constraint.name
        found = histogram([columns[field] for columns in records], run.volume, analysis.bins, constraint.even)
        if found is None:
            # The short runs of a phase scan are not meant for it.
            notes += [f"too few independent samples for a histogram of {field}"] * (
                not (analysis.transitions or analysis.reweight)
            )
            continue
        cell |= measured(f"U_hist_{field}", ("bin",), found.U, found.U_error)
        cell |= measured(f"dU_hist_{field}", ("edge",), found.dU, found.dU_error)
        cell[f"dU_hist_{field}_correlation"] = ("edge",), found.dU_correlation
        cell |= {f"bin_{field}": (("bin",), found.centre), f"edge_{field}": (("edge",), found.edge)}
    return cell
