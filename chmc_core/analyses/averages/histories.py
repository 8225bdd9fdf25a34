"""Pages of Monte Carlo histories and autocorrelation functions, with the places that flags refer to."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from textwrap import fill
from typing import NamedTuple

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure as Page
from scipy.signal import correlate

from chmc_core.analyses.averages.series import Series
from chmc_core.report.canvas import COLOURS
from chmc_core.report.figure import STYLE
from chmc_core.statistics.gamma import estimate
from chmc_core.storage import atomic
from chmc_core.storage.datasets import SEPARATOR
from chmc_core.theories.terms import LOOPS

ROWS_ON_A_PAGE = 6
MOST_VALUES = 2000  # that a history is drawn with. A longer one is thinned
MEANS = 40  # blocks, whose means are drawn over the history
RED = COLOURS[1]
# The series that a flag is about, unless it names one.
_SERIES_OF_FLAG = {
    "low acceptance": "accepted",
    "solver failures": "failed",
    "<exp(-dH)>": "delta_H",
    "wrong centre sector": LOOPS,
    "stuck in the wrong shape": "propagator_each",
}


class Track(NamedTuple):
    """The chains of one point, with its title and its flags."""

    title: str
    replicas: Sequence[Series]
    flags: str


class Row(NamedTuple):
    """One series of a point, with the flags that are about it."""

    track: Track
    name: str
    flags: list[str]


def _series(replica: Series, name: str) -> np.ndarray:
    """Return a series as [measurement, component]."""
    values = (replica.columns | replica.values | replica.diagnostic_series)[name]
    if name in (slow.name for slow in replica.slow):  # whose components tunnel one by one
        values = replica.columns[name]
    return np.reshape(values, (len(values), -1)).astype(float)


def rows_of(track: Track) -> Iterator[Row]:
    """Yield the row of the point's main quantity, and one for each other series that a flag is about."""
    first = track.replicas[0]
    known = sorted({*first.columns, *first.values, *first.diagnostic_series}, key=len, reverse=True)
    about: dict[str, list[str]] = {first.run.leading: []}
    for flag in filter(None, track.flags.split(SEPARATOR)):
        named = [name for start, name in _SERIES_OF_FLAG.items() if start in flag]
        named += [name for name in known if re.search(rf"(\(| of ){re.escape(name)}[ )]", flag)]
        about.setdefault(next(iter(named), first.run.leading), []).append(flag)
    return (Row(track, name, flags) for name, flags in about.items())


def autocorrelation(x: np.ndarray) -> np.ndarray:
    """Return the normalised autocorrelation function ρ(t) of a series, up to half its length."""
    centred = x - x.mean()
    sums = correlate(centred, centred)[len(x) - 1 :][: len(x) // 2 + 1]
    return sums / (len(x) - np.arange(len(sums))) / centred.var()


def draw_row(row: Row, left: Axes, right: Axes) -> None:
    """Draw the history on the `left` axes, and its autocorrelation function on the `right` ones."""
    lines = [row.track.title, *(fill(f"flag: {flag}", 95) for flag in row.flags)]
    left.set_title("\n".join(lines), loc="left", color=RED if row.flags else "black", parse_math=False)
    left.set_xlabel("trajectory (thick: means over blocks)")
    left.set_ylabel(fill(row.name, 18), parse_math=False)
    right.set(xlabel="distance in trajectories", ylabel=r"autocorrelation $\rho$")
    right.axhline(0, color="0.6", linewidth=0.5)
    taus = []
    for k, replica in enumerate(row.track.replicas):
        values, stride = _series(replica, row.name), replica.stride(row.name)
        at = stride * np.arange(len(values)) + (len(replica) - len(values) if stride == 1 else 0)
        for part, x in enumerate(values.T):
            _draw_history(left, at, x, _colour(k * values.shape[1] + part))
        mean = values.mean(axis=1)
        if np.isfinite(mean).all() and mean.std() > 1e-12 and np.isfinite(tau := estimate([mean]).tau_int):
            rho = autocorrelation(mean)[: int(10 + 8 * tau)]
            right.plot(stride * np.arange(len(rho)), rho, color=_colour(k), linewidth=1)
            taus.append(f"{stride * tau:.3g}")
    words = rf"$\tau_\mathrm{{int}}$ = {', '.join(taus[:4])}" + (" …" if len(taus) > 4 else "")
    right.set_title(words if taus else "constant, or not finite", loc="left")
    for flag in row.flags:
        if place := re.search(r"near trajectory (\d+)", flag):
            left.axvline(int(place[1]), color=RED, linestyle="--")
        if "short chain" in flag:
            right.set_facecolor("#fdf0dc")


def _colour(index: int) -> str:
    others = [colour for colour in COLOURS if colour != RED]
    return others[index % len(others)]


def _draw_history(axes: Axes, at: np.ndarray, x: np.ndarray, colour: str) -> None:
    x, every = np.where(np.isfinite(x), x, np.nan), -(-len(x) // MOST_VALUES)
    axes.plot(at[::every], x[::every], color=colour, linewidth=0.4, alpha=0.45)
    blocks = np.array_split(np.column_stack([at, x]), min(MEANS, len(x)))
    axes.plot(*np.transpose([block.mean(axis=0) for block in blocks]), color=colour, linewidth=1.3)


def draw_histories(tracks: Sequence[Track], stem: Path) -> list[Path]:
    """Write all pages to `<stem>.pdf`, and each to `<stem>.png`, `<stem>.2.png`, … Return the files."""
    rows = [row for track in sorted(tracks, key=lambda track: not track.flags) for row in rows_of(track)]
    files = [Path(f"{stem}.pdf")]
    with matplotlib.rc_context(STYLE), atomic(files[0]) as path, PdfPages(path) as book:
        for number, first in enumerate(range(0, len(rows), ROWS_ON_A_PAGE), 1):
            shown = rows[first : first + ROWS_ON_A_PAGE]
            page = Page(figsize=(9.2, 2.1 * len(shown)), dpi=110, layout="constrained")
            for row, pair in zip(
                shown, page.subplots(len(shown), 2, squeeze=False, width_ratios=[3, 1]), strict=True
            ):
                draw_row(row, *pair)
            files.append(Path(f"{stem}.{number}.png" if number > 1 else f"{stem}.png"))
            with atomic(files[-1]) as picture:
                page.savefig(picture)
            page.set_layout_engine(None)
            book.savefig(page)
    return files
