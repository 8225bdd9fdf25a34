"""Keep the text of a figure readable: fold what is too wide, thin out crowded ticks, and find collisions."""

from collections.abc import Iterator
from itertools import combinations, pairwise

from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure as Page
from matplotlib.text import Text
from matplotlib.ticker import FixedLocator, MaxNLocator

LEGEND_SHARE = 0.8  # of a panel's width that the text in its legend may take
TICK_GAP = 10  # pixels between two tick labels


def fit_text(axes: Axes) -> None:
    """Fold the title, the labels and the legend to the size of the axes. The layout must be known."""
    box = axes.get_window_extent()
    titles = [child for child in axes.get_children() if isinstance(child, Text) and child not in axes.texts]
    for text in *titles, axes.xaxis.label:
        _fold(text, box.width)
    _fold(axes.yaxis.label, 1.15 * box.height)
    for text in legend.get_texts() if (legend := axes.get_legend()) else ():
        _fold(text, LEGEND_SHARE * box.width)
    _thin_out(axes.xaxis)


def outer_text(page: Page) -> list[object]:
    """Return all that decides how much room the text round the axes needs."""
    found: list[object] = []
    for axes in page.axes:
        found += axes.get_title("left"), axes.get_xlabel(), axes.get_ylabel()
        legend = axes.get_legend()
        found += [text.get_text() for text in legend.get_texts()] if legend and legend.get_in_layout() else []
        found += [(label.get_text(), label.get_rotation()) for label in _tick_labels(axes.xaxis)[-1:]]
        found.append(max((len(label.get_text()) for label in _tick_labels(axes.yaxis)), default=0))
        found.append(axes.yaxis.get_major_formatter().get_offset())
    return found


def _length(text: Text, content: str) -> float:
    text.set_text(content)
    box = text.get_window_extent()
    return box.height if text.get_rotation() == 90 else box.width


def _words(line: str, separator: str) -> list[str]:
    """Split a line after each separator that is not within mathematics."""
    words: list[str] = []
    for part in line.split(separator):
        if words and words[-1].count("$") % 2:
            words[-1] += separator + part
        else:
            words.append(part)
    return words


def _fold(text: Text, room: float) -> None:
    """Break the text into lines that are at most so many pixels long, after a comma where that will do."""
    original = text.get_text()
    if not original or _length(text, original) <= room:
        return
    lines: list[str] = []
    for paragraph in original.split("\n"):
        lines.append("")
        phrases = _words(paragraph, ", ")
        for phrase in [*(f"{each}," for each in phrases[:-1]), phrases[-1]]:
            for word in [phrase] if _length(text, phrase) <= room else _words(phrase, " "):
                if lines[-1] and _length(text, f"{lines[-1]} {word}") > room:
                    lines.append("")
                lines[-1] = f"{lines[-1]} {word}".lstrip()
    text.set_text("\n".join(lines))


def _tick_labels(axis: Axis) -> list[Text]:
    low, high = sorted(axis.get_view_interval())
    ticks = zip(axis.get_majorticklocs(), axis.get_major_ticks(), strict=False)
    axis.get_majorticklabels()  # which brings their texts up to date
    shown = (
        tick for place, tick in ticks if low - 1e-9 * (high - low) <= place <= high + 1e-9 * (high - low)
    )
    return [label for tick in shown for label in (tick.label1, tick.label2) if label.get_visible()]


def _thin_out(axis: Axis) -> None:
    """Use fewer ticks until their labels keep apart, or slant the labels if the ticks are fixed."""
    for bins in range(6, 1, -1):
        boxes = [label.get_window_extent() for label in _tick_labels(axis)]
        if all(right.x0 - left.x1 > TICK_GAP for left, right in pairwise(boxes)):
            return
        locator = axis.get_major_locator()
        if isinstance(locator, FixedLocator):
            axis.set_tick_params(labelrotation=25)
            return
        if isinstance(locator, MaxNLocator):
            locator.set_params(nbins=bins)


def _texts(axes: Axes) -> Iterator[Text]:
    yield from (child for child in axes.get_children() if isinstance(child, Text))
    yield from legend.get_texts() if (legend := axes.get_legend()) else ()
    for axis in (axes.xaxis, axes.yaxis) if axes.axison else ():
        yield from (axis.label, axis.get_offset_text(), *_tick_labels(axis))


def collisions(page: Page) -> list[str]:
    """Return a line for each text of a drawn figure that is cut off, and for each pair that overlaps."""
    texts = [text for axes in page.axes for text in _texts(axes) if text.get_visible() and text.get_text()]
    boxes = [(text.get_text(), text.get_window_extent().padded(-1)) for text in texts]
    found = [
        f"cut off: {name}" for name, box in boxes if page.bbox.padded(1).count_contains(box.corners()) < 4
    ]
    return found + [
        f"overlap: {a} | {b}" for (a, one), (b, other) in combinations(boxes, 2) if one.overlaps(other)
    ]
