"""One pair of axes that keeps a record of every number drawn on it."""

from collections.abc import Iterator
from itertools import count
from math import ceil
from textwrap import fill
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, NullFormatter
from numpy.typing import ArrayLike

from chmc_core.campaign.outputs import Panel
from chmc_core.report.notation import besides_volume, equations, symbol_in, volume_words
from chmc_core.report.prose import as_label
from chmc_core.storage.datasets import (
    SEPARATOR,
    cuts,
    describe,
    is_search,
    joined,
    other_couplings,
    select,
    settings,
    theory,
)

# Okabe and Ito's palette; every series also has its own marker or dashes.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999")
MARKERS = "os^Dv<>p"
POINTS: dict[str, Any] = {"linestyle": "none", "markersize": 3.5, "elinewidth": 0.8, "capsize": 1.5}
DASHES = "-", "--", "-.", ":"
LONGEST_LEGEND = 9  # entries
MOST_CURVES_INSIDE, LONGEST_KEY = 6, 20  # more curves than the first are named under the panels, in a key
MOST_COUPLINGS = 6  # in a title. Of more, those that are zero are left out
RESIDUALS = "residuals"  # ends the name of their series
LEGEND_WIDTH = 44  # characters


class Canvas:
    """One panel of a figure: its matplotlib `axes`, its keys in `panel`, and the `scans` that it shows.

    The data that are drawn through its methods are also recorded in `rows`.
    """

    def __init__(self, axes: Axes, panel: Panel, scans: dict[str, xr.Dataset]) -> None:
        self.axes, self.panel = axes, panel
        self.scans = [select(scans[name], panel.at) for name in panel.scans]
        self.rows: list[dict[str, Any]] = []
        self.title, self.legend_is_below = "", False
        self.key: list[str] = []  # the words for each curve, if they are too many for a legend among the data
        self._dashes: dict[Any, str] = {}  # by colour
        self._styles, self._series = count(), 0
        self._extent: list[np.ndarray] = []
        self._flagged: list[np.ndarray] = []
        self._strip: Axes | None = None

    def cuts(
        self, *along: str, reweighted: str = "", one_style_each: bool = False
    ) -> Iterator[tuple[str, xr.Dataset]]:
        """Yield a label and a dataset for each slice of the scans that runs along the axes `along`.

        The label says what sets that slice apart. What all slices share goes into the panel's title.
        If the panel is `reweighted` in a coupling, the value at which a search for it ended is left out.
        Say `one_style_each` if each label gets one `style` in turn, so that many of them can share a `key`.
        """
        found = [(place, cut) for scan in self.scans for place, cut in cuts(scan, *along)]
        # Points outside the range of a plane were never run.
        found = [pair for pair in found if (pair[1]["trajectories"] > 0).any()] or found
        is_crowded = one_style_each and len(found) > MOST_CURVES_INSIDE
        places = []
        for place, cut in found:
            more = {name: values.item() for name, values in other_couplings(cut).items() if values.size == 1}
            more.pop(settings(cut).reweight.along if is_crowded and is_search(cut) else reweighted, None)
            places.append(besides_volume(place) | more)
        words = []
        for shown, (_, cut) in zip(places, found, strict=True):
            if theory(cut).definition and len(shown) > MOST_COUPLINGS:
                shown = {name: x for name, x in shown.items() if any(each.get(name) for each in places)}
            couplings = equations(shown, tex=True, theory=theory(cut))
            words.append([as_label(theory(cut).title), *volume_words(cut, tex=True), *couplings])
        shared = [word for word in words[0] if all(word in other for other in words)]
        self.title, self._series = ", ".join(shared), len(found)
        labels = [", ".join(word for word in own if word not in shared) for own in words]
        self.key = labels if is_crowded and len(set(labels)) == len(labels) else []
        yield from zip(labels, (cut for _, cut in found), strict=True)

    def symbol(self, name: str) -> str:
        """Return the TeX symbol of a result, a coupling or an axis, in the theory of the first scan."""
        return symbol_in(self.scans[0], name, tex=True)

    def style(self) -> dict[str, Any]:
        """Return the colour and the marker for the next data series, as matplotlib keywords."""
        style = self._style(i := next(self._styles))
        self._dashes[style["color"]] = self._dashes_of(i)
        return style

    def _style(self, i: int) -> dict[str, Any]:
        ramp = self._series > len(COLOURS)
        colour = colormaps["viridis"](0.9 * i / self._series) if ramp else COLOURS[i % len(COLOURS)]
        return {"color": colour, "marker": MARKERS[i % len(MARKERS)]}

    def _dashes_of(self, i: int) -> Any:
        """Neighbours on the ramp have similar colours, so curves differ in their dashes too."""
        return DASHES[i % len(DASHES)] if self.key and self._series > len(COLOURS) else "-"

    def next_colour(self) -> Any:
        """Return the next colour of the palette, however many slices the panel has."""
        return COLOURS[next(self._styles) % len(COLOURS)]

    def record(self, label: str, x: ArrayLike, y: ArrayLike, **more: ArrayLike) -> list[np.ndarray]:
        """Add the points with finite y within the panel's `xlim` to `rows`, and return them as columns."""
        columns = [np.atleast_1d(c) for c in np.broadcast_arrays(x, y, *more.values())]
        low, high = self.panel.xlim or (-np.inf, np.inf)
        keep = np.isfinite(columns[1]) & (columns[0] >= low) & (columns[0] <= high)
        columns = [column[keep] for column in columns]
        for row in zip(*columns, strict=True):
            self.rows.append(
                {"series": label.removeprefix("_")} | dict(zip(["x", "y", *more], row, strict=True))
            )
        return columns

    def points(
        self, label: str, x: ArrayLike, y: ArrayLike, error: ArrayLike, flags: ArrayLike = "", **style: Any
    ) -> None:
        """Draw points with error bars, and ring those with `flags`. A label starting with _ gets no legend.

        Beside matplotlib's keywords, `style` may hold `systematic`, for a thinner bar of the total error, and
        `shift`, which displaces the symbols along x.
        """
        more = {"y_err": error, "y_sys": style.pop("systematic", np.nan), "flags": flags}
        x, y, error, systematic, flags = self.record(label, x, y, **more)
        if len(x):
            x = x + style.pop("shift", 0)  # only on the page, to part symbols that would coincide
            self.axes.errorbar(x, y, error, label=label, **POINTS | style)
            if np.isfinite(systematic).any():
                error = np.hypot(error, np.nan_to_num(systematic))
                self.axes.errorbar(x, y, error, fmt="none", color=style["color"], elinewidth=0.5)
            self._extent += [y - np.nan_to_num(error), y + np.nan_to_num(error)]
            self.ring(x[flags != ""], y[flags != ""])

    def measured(self, label: str, x: ArrayLike, line: xr.Dataset, name: str, **style: Any) -> None:
        """Draw the result `name` of `line` against `x`, with bars for its statistical and total errors."""
        y, error = line[name], line.get(f"{name}_err", np.nan * line[name])
        flagged = (line["flags"] != "").any([dim for dim in line["flags"].dims if dim not in y.dims])
        flags = np.where(flagged.broadcast_like(y), "from flagged runs", "")
        result = describe(line, name)
        if (
            result
            and result.at_minimum
            and "phi0_remark" in line
            and (remark := joined(np.ravel(line["phi0_remark"])))
        ):
            flags = np.where((line["phi0_remark"] != "").broadcast_like(y), remark, flags)
            self.remark(fill(f"ringed: {remark.split(SEPARATOR)[0]}", LEGEND_WIDTH))
        self.points(label, x, y, error, flags, systematic=line.get(f"{name}_sys", np.nan), **style)

    def ring(self, x: np.ndarray, y: np.ndarray) -> None:
        """Mark these points as flagged, so that `finish` draws a ring around each."""
        self._flagged += list(np.transpose([x, y]))

    def line(self, label: str, x: ArrayLike, y: ArrayLike, legend: bool = True, **style: Any) -> None:
        """Draw and record a curve without errors. With `legend` false, it stays out of the legend."""
        self._extent.append(self.record(label, x, y)[1])
        style.setdefault("linewidth", 1.1)
        self.axes.plot(x, y, label=label if legend else None, **style)

    def band(
        self, label: str, x: ArrayLike, y: ArrayLike, error: ArrayLike, systematic: ArrayLike, **style: Any
    ) -> None:
        """Draw a curve with a band for its statistical error, within a paler band for its total error."""
        _, seen, seen_error, _ = self.record(label, x, y, y_err=error, y_sys=systematic)
        self._extent += [seen - seen_error, seen + seen_error]
        x, y, error = np.broadcast_arrays(x, y, error)
        for width, alpha in ((np.hypot(error, np.nan_to_num(systematic)), 0.12), (error, 0.25)):
            self.axes.fill_between(x, y - width, y + width, color=style["color"], alpha=alpha, linewidth=0)
        style.setdefault("linestyle", self._dashes.get(style["color"], "-"))
        self.axes.plot(x, y, label=label if style.pop("legend", True) else None, linewidth=0.9, **style)

    def residuals(self, label: str, x: ArrayLike, pulls: ArrayLike, **style: Any) -> None:
        """Draw (data − fit)/error in a strip under the panel. The band there is ±1."""
        x, pulls = self.record(join(label.removeprefix("_"), RESIDUALS), x, pulls)
        if not len(x):
            return
        if not self._strip:
            cell, page = self.axes.get_subplotspec(), self.axes.figure
            assert cell
            parts = cell.subgridspec(2, 1, height_ratios=[4.2, 1], hspace=0)
            self.axes.set_subplotspec(parts[0])
            self.axes.tick_params(labelbottom=False)
            self._strip = page.add_subplot(parts[1], sharex=self.axes)
            self._strip.axhspan(-1, 1, color="0.9", linewidth=0)
            self._strip.set_ylabel(r"residual/$\sigma$", fontsize=7.5)
        self._strip.plot(x, pulls, linestyle="none", markersize=3, **style)
        largest = max(2, np.ceil(np.abs(self._strip.dataLim.intervaly).max()))
        self._strip.set(ylim=(-1.6 * largest, 1.6 * largest), yticks=[-largest, largest])

    def remark(self, text: str) -> None:
        """Add a line of text without a symbol to the legend."""
        self.axes.plot([], [], linestyle="none", label=text)

    def finish(self, letter: str) -> None:
        """Add the rings, the axis limits, the labels and the title, which `letter` precedes."""
        axes = self.axes
        if self._flagged:
            style: dict[str, Any] = {"markersize": 8, "fillstyle": "none", "markeredgewidth": 0.6}
            axes.plot(*np.transpose(self._flagged), "ko", label="flagged run", **style)
        if self.panel.log:
            axes.set_yscale("log")
            low, high = axes.get_ylim()
            if high < 100 * low:  # so few decades read better as 0.5, 1, 2 than as powers of ten
                axes.yaxis.set(
                    major_locator=LogLocator(subs=(1, 2, 5)),
                    major_formatter="{x:g}",
                    minor_formatter=NullFormatter(),
                )
        if self.panel.level is not None:
            axes.axhline(self.panel.level, color="0.4", linestyle="--", linewidth=0.7, zorder=0)
        if self.panel.xlim:
            axes.set_xlim(*self.panel.xlim)
            seen = np.concatenate([np.zeros(0), *self._extent])
            if len(seen) and (margin := 0.06 * np.ptp(seen)) > 0 and not self.panel.log:
                axes.set_ylim(seen.min() - margin, seen.max() + margin)
        if self._strip:
            self._strip.set_xlabel(axes.get_xlabel())
            axes.set_xlabel("")
        if not self.rows:
            axes.text(0.5, 0.3, "no result to draw", ha="center", transform=axes.transAxes)
        for text, (x, y) in self.panel.labels.items():
            axes.text(x, y, text, ha="center", va="center", fontsize=11, style="italic", parse_math=False)
        # Matplotlib takes long to find the title's height, which varies only if something else stands on top.
        axes.yaxis.get_majorticklabels()
        is_clear = not (axes.yaxis.get_major_formatter().get_offset() or axes.child_axes)
        axes.set_title(f"{letter}{self.title}", loc="left", y=1.0 if is_clear else None)

    def add_legend(self, key_of: str = "") -> int:
        """Add the legend, and return how many of its lines stand under the panel.

        The curves of a `key` are left out, unless this panel is to name them for the panels in `key_of`.
        """
        handles, labels = self.axes.get_legend_handles_labels()
        entries = [
            (label, handle)
            for label, handle in dict(zip(labels, handles, strict=True)).items()
            if not any(f", {words}, " in f", {label}, " for words in self.key)
        ]
        entries = _thinned(entries, LONGEST_LEGEND)
        # Data first, in the order drawn; matplotlib would list every curve before them.
        order = {row["series"]: i for i, row in enumerate(self.rows)}
        entries.sort(key=lambda entry: order.get(entry[0], len(self.rows)))
        if key_of:
            lines = (
                Line2D([], [], linestyle=self._dashes_of(i), linewidth=0.9, markersize=3.5, **self._style(i))
                for i in range(len(self.key))
            )
            entries = _thinned(list(zip(self.key, lines, strict=True)), LONGEST_KEY) + entries
            self.legend_is_below = True
        if not entries:
            return 0
        place: dict[str, Any] = {"loc": "best", "ncols": 1}
        if self.legend_is_below:
            place = {"loc": "upper center", "bbox_to_anchor": (0.5, -0.24), "borderaxespad": 0}
            place |= {"ncols": 1 + (len(entries) > 3), "title": key_of or None, "title_fontsize": 7.5}
        legend = self.axes.legend([handle for _, handle in entries], [text for text, _ in entries], **place)
        legend.set_in_layout(self.legend_is_below)
        return ceil(len(entries) / place["ncols"]) + 1 if key_of else 0

    def clear_legend(self) -> None:
        """Move the legend to an edge, and make room for it above the data. The layout must be known."""
        axes, legend = self.axes, self.axes.get_legend()
        if legend is None or self.legend_is_below:
            return
        place = legend.get_window_extent().transformed(axes.transAxes.inverted())
        if min(place.y0, 1 - place.y1) > 0.1:  # halfway up the panel, it would stand among the data
            legend.set_loc("upper left" if place.x0 < 1 - place.x1 else "upper right")
        drawn = [
            (
                row["x"],
                row["y"] + share * np.hypot(*np.nan_to_num([row.get(e, 0) for e in ("y_err", "y_sys")])),
            )
            for row in self.rows
            if not row["series"].endswith(RESIDUALS)
            for share in (-1, -0.5, 0, 0.5, 1)
        ]
        if self.panel.level is not None:
            drawn += [(x, self.panel.level) for x in np.linspace(*axes.get_xlim(), 20)]
        marks = np.array([*drawn, *self.panel.labels.values()], dtype=float).reshape(-1, 2)
        curves = [line for line in axes.lines if line.get_linestyle() != "None" and line.get_zorder() > 0]
        for _ in range(8):
            box = legend.get_window_extent().padded(8)
            paths = (line.get_path().transformed(axes.transData) for line in curves)
            crossed = any(path.intersects_bbox(box, filled=False) for path in paths)
            if not (crossed or box.count_contains(axes.transData.transform(marks))):
                return
            low, high = axes.get_ylim()
            axes.set_ylim(low, high * (high / low) ** 0.12 if self.panel.log else high + 0.12 * (high - low))


def _thinned(entries: list, most: int) -> list:
    """Return the entries or, of too many, an even choice. The colours in between follow a ramp."""
    if len(entries) <= most:
        return entries
    return [entries[round(i)] for i in np.linspace(0, len(entries) - 1, most - 2)]


def join(*words: str) -> str:
    """Return the words that are not empty, joined by commas."""
    return ", ".join(filter(None, words))
