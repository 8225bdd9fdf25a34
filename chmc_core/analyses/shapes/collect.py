"""The rule `picture_fields`: the latest picture that each point's first chain has taken."""

import numpy as np

from chmc_core.analyses.scan_data import ScanData


def collect_shapes(data: ScanData) -> None:
    """Add the profile of each point, and its picture if the scan asks for those."""
    for point in data.points():
        history = data.read(point.point.runs[0], point.point.goal)
        if "trace_picture" not in history.variables:  # the run is from a chmc that took none
            continue
        taken_at, pictures = (history.variables[name][1] for name in ("trace_picture_at", "trace_picture"))
        for picture in pictures[taken_at < len(history)][-1:]:
            point.add("map_profile", picture.mean(axis=(1, 2)), ("map_along",))
            point.add("map_profile_position", (0.5 + np.arange(len(picture))) / len(picture), ("map_along",))
            if data.options.pictures:
                point.add("map_picture", picture.round(2), ("map_along", "map_across", "map_depth"))
