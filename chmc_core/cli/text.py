"""Numbers and tables for the terminal."""

import sys
from collections.abc import Sequence

MAX_LISTED = 20


def size(count: float) -> str:
    """Return a number of bytes in kB, MB, GB or TB."""
    unit, name = next(
        ((u, n) for u, n in ((1e12, "TB"), (1e9, "GB"), (1e6, "MB")) if count >= u), (1e3, "kB")
    )
    return f"{count / unit:.{1 if 0 < count < 10 * unit else 0}f} {name}"


def duration(seconds: float) -> str:
    """Return a time in whole seconds, minutes, hours or days."""
    unit, name = next(
        ((u, n) for u, n in ((86400, "d"), (3600, "h"), (60, "min")) if seconds >= 2 * u), (1, "s")
    )
    return f"{seconds / unit:.0f} {name}"


def tell(lines: Sequence[str]) -> None:
    """Print remarks on the standard error."""
    for line in lines:
        print(f"chmc: {line}", file=sys.stderr)


def warn(lines: Sequence[str]) -> None:
    """Print warnings on the standard error."""
    tell([f"warning: {line}" for line in lines])


def print_table(rows: Sequence[Sequence[object]]) -> None:
    """Print a table with its first column aligned left, and the others right."""
    cells = [[str(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for name, *values in cells:
        print("  ".join([name.ljust(widths[0]), *map(str.rjust, values, widths[1:])]).rstrip())


def print_list(title: str, lines: Sequence[str], limit: int | None = MAX_LISTED) -> None:
    """Print up to `limit` lines under a title, or nothing if there are none."""
    if lines:
        print(f"{title} ({len(lines)}):")
        for line in lines[:limit]:
            print(f"  {line}")
        if limit and len(lines) > limit:
            print(f"  and {len(lines) - limit} more; `chmc status` lists them all")


def print_refining(scans: Sequence[str]) -> None:
    """Name the scans whose refinement is not finished, if there are any."""
    if scans:
        print(f"Being refined, so more runs may follow: {', '.join(scans)}")
