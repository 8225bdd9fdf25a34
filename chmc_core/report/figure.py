"""A declared or default figure, as PDF and PNG, with the plotted numbers as CSV."""

import logging
import re
from collections.abc import Iterable
from pathlib import Path
from pkgutil import resolve_name
from string import ascii_lowercase
from typing import Any

import matplotlib
import numpy as np
import xarray as xr
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.backends.backend_pdf import FigureCanvasPdf
from matplotlib.figure import Figure as Page
from matplotlib.ticker import ScalarFormatter
from PIL import Image

from chmc_core.campaign import registry
from chmc_core.campaign.outputs import Figure, Panel
from chmc_core.campaign.scan import Scan
from chmc_core.report.canvas import Canvas
from chmc_core.report.formats import write_csv
from chmc_core.report.layout import fit_text, outer_text
from chmc_core.report.references import draw_references
from chmc_core.storage import atomic

STYLE: dict[Any, Any] = {
    "font.size": 9,
    "axes.titlesize": 8.5,
    "legend.fontsize": 7.5,
    # A framed and tinted box, so that its symbols cannot be taken for data.
    "legend.edgecolor": "0.55",
    "legend.facecolor": "0.95",
    "legend.framealpha": 1.0,
    "legend.fancybox": False,
    "legend.borderaxespad": 0.8,
    "patch.linewidth": 0.6,
    "figure.constrained_layout.w_pad": 0.06,
    "figure.constrained_layout.wspace": 0.05,
    "figure.constrained_layout.hspace": 0.04,
    "xtick.direction": "in",
    "ytick.direction": "in",
    "xtick.top": True,
    "ytick.right": True,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-4, 5),
    "axes.formatter.use_mathtext": True,
    "figure.constrained_layout.use": False,  # so that the layout can be switched off once it is found
    "figure.autolayout": False,
    "text.usetex": False,
    "pdf.fonttype": 42,
}
LINE_HEIGHT = 0.17  # inches, in a legend
COLUMNS = ("panel", "series", "x", "y", "y_err", "y_sys", "flags")

# It warns of the dates inside matplotlib's own fonts, and a step that writes to its log counts as failed.
logging.getLogger("fontTools").setLevel(logging.ERROR)


class _PlainTicks(ScalarFormatter):
    """Typesets only the power of ten as mathematics. Doing so for every tick takes long."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        return super().__call__(x, pos).removeprefix(r"$\mathdefault{").removesuffix("}$")


def default_figure(keys: Scan, scan: xr.Dataset) -> Figure:
    """Return a figure of the panels that a scan's analyses find suitable for what its dataset holds."""
    panels = [panel for function in keys.default_panels() for panel in resolve_name(function)(scan)]
    return Figure(
        panels=[Panel(scans=[scan.attrs["scan"]], **each) for each in panels[: len(ascii_lowercase)]]
    )


def compose(figure: Figure, scans: dict[str, xr.Dataset]) -> tuple[Page, dict[str, Canvas]]:
    """Return the finished page of a figure, and its panels by letter. `STYLE` must be in force."""
    columns = min(figure.columns, len(figure.panels))
    rows = -(-len(figure.panels) // columns)
    page = Page(figsize=(4.6 * columns, 3.4 * rows), dpi=140, layout="constrained")
    raster, canvases = FigureCanvasAgg(page), {}
    for i, (letter, panel) in enumerate(zip(ascii_lowercase, figure.panels, strict=False)):
        canvas = canvases[letter] = Canvas(page.add_subplot(rows, columns, i + 1), panel, scans)
        for axis in (canvas.axes.xaxis, canvas.axes.yaxis):
            axis.set_major_formatter(_PlainTicks())
        resolve_name(registry.PANEL_KINDS[panel.kind].draw)(canvas)
        draw_references(canvas)
        canvas.finish(f"({letter}) " if len(figure.panels) > 1 else "")
    page.set_figheight(page.get_figheight() + LINE_HEIGHT * _add_legends(canvases, columns))
    _lay_out(page, canvases.values())
    raster.draw()
    return page, canvases


def _add_legends(canvases: dict[str, Canvas], columns: int) -> int:
    """Add the legends, and return how many lines of keys the page must grow by.

    Panels with the same curves have one key, under the last of them.
    """
    lines = dict.fromkeys(range(len(canvases)), 0)  # by row
    for k, (letter, canvas) in enumerate(canvases.items()):
        alike = [each for each, other in canvases.items() if canvas.key and other.key == canvas.key]
        title = f"the curves of {', '.join(f'({each})' for each in alike)}" if alike[1:] else "the curves"
        row, has_the_key = k // columns, alike[-1:] == [letter]
        lines[row] = max(lines[row], canvas.add_legend(title if has_the_key else ""))
    return sum(lines.values())


def _lay_out(page: Page, canvases: Iterable[Canvas]) -> None:
    """Fit the panels and their text to the page. That is most of the time, so it is repeated only at need."""
    layout, wording = page.get_layout_engine(), outer_text(page)
    assert layout
    layout.execute(page)
    # The size of the axes decides how text is folded, and the folded text changes that size a little.
    for axes in page.axes:
        fit_text(axes)
    folded = outer_text(page)
    if folded != wording:
        layout.execute(page)
    for canvas in canvases:
        canvas.clear_legend()
    if outer_text(page) != folded:
        layout.execute(page)
    page.set_layout_engine(None)


def with_palette(image: Image.Image) -> Image.Image:
    """Reduce an image to 256 colours, which makes its file three times smaller.

    Pillow groups similar colours, and draws each group in a colour from its edge. That would tint the grey
    areas, so each group gets its most frequent colour here.
    """
    image = image.convert("RGB")
    reduced = image.quantize(256, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE)
    pixels, groups = np.asarray(image).reshape(-1, 3), np.asarray(reduced).ravel()
    codes = np.asarray(image.convert("RGBA")).view(np.int32).ravel()
    runs = np.flatnonzero(np.diff(codes, prepend=0))  # of one colour, which are far fewer than the pixels
    _, first, colours = np.unique(codes[runs], return_index=True, return_inverse=True)
    examples, counts = runs[first], np.bincount(colours, np.diff(runs, append=len(codes)))
    palette = np.zeros((256, 3), np.uint8)
    for pixel in examples[np.argsort(counts, kind="stable")]:  # the most frequent colour is written last
        palette[groups[pixel]] = pixels[pixel]
    reduced.putpalette(palette.tobytes())
    return reduced


def draw(figure: Figure, scans: dict[str, xr.Dataset], stem: Path) -> None:
    """Draw a figure from these datasets, and write it to `stem` with the suffixes .pdf, .png and .csv."""
    with matplotlib.rc_context(STYLE):
        page, canvases = compose(figure, scans)
        raster: Any = page.canvas
        with atomic(f"{stem}.png") as path:
            image = Image.frombytes("RGBA", raster.get_width_height(), bytes(raster.buffer_rgba()))
            with_palette(image).save(path)
        with atomic(f"{stem}.pdf") as path:
            FigureCanvasPdf(page).print_figure(path, format="pdf", metadata={"CreationDate": None})
    numbers = [
        row | {"panel": letter, "series": re.sub(r"\\mathrm|[$\\{}]", "", row["series"]).replace("\n", ", ")}
        for letter, canvas in canvases.items()
        for row in canvas.rows
    ]
    write_csv(Path(f"{stem}.csv"), numbers, COLUMNS)
