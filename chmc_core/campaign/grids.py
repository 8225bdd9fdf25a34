"""The two keys of a scan that have two forms each: `couplings`, and `phi`."""

from collections.abc import Iterator, Mapping
from itertools import product
from typing import Annotated, Any

from pydantic import BeforeValidator, PlainValidator, TypeAdapter, WithJsonSchema

from chmc_core.campaign.values import MAX_RUNS, Axis, Number, lower_keys

POINT = "point"  # the axis of a list of points in which no coupling tells all of them apart
Grid = dict[str, tuple[float, ...]]
PointList = list[dict[str, float]]

_AXIS: TypeAdapter[Any] = TypeAdapter(Axis)
_GRID: TypeAdapter[Any] = TypeAdapter(Annotated[dict[str, Axis], BeforeValidator(lower_keys)])
_POINTS: TypeAdapter[Any] = TypeAdapter(list[Annotated[dict[str, Number], BeforeValidator(lower_keys)]])


def _couplings(value: Any) -> Grid | PointList:
    if not (isinstance(value, list | tuple) and value and all(isinstance(item, dict) for item in value)):
        return _GRID.validate_python(value)
    points = _POINTS.validate_python(value)
    if len(points) > MAX_RUNS:
        raise ValueError(f"more than {MAX_RUNS} points; split the campaign")
    seen = set()
    for number, point in enumerate(points, 1):
        if differing := sorted(point.keys() ^ points[0].keys()):
            raise ValueError(
                f"only one of the points 1 and {number} has {differing[0]}; give each point all couplings in "
                "one pair of braces, as in [{beta: 8, x: 0.1}, {beta: 12, x: 0.1}]"
            )
        if (values := frozenset(point.items())) in seen:
            raise ValueError(
                f"point {number} is listed twice; keep one, and use `replicas` for independent chains"
            )
        seen.add(values)
    return points


def _phi(value: Any) -> tuple[float, ...] | Grid | None:
    is_by_name = isinstance(value, dict) and value and not {"start", "stop", "num"} & lower_keys(value).keys()
    return None if value is None else (_GRID if is_by_name else _AXIS).validate_python(value)


def _either(*adapters: TypeAdapter[Any]) -> WithJsonSchema:
    return WithJsonSchema({"anyOf": [adapter.json_schema() for adapter in adapters]})


GivenCouplings = Annotated[Any, PlainValidator(_couplings), _either(_GRID, _POINTS)]
GivenPhi = Annotated[Any, PlainValidator(_phi), _either(_AXIS, _GRID, TypeAdapter(None))]


class CouplingGrid:
    """The values of a scan's couplings, whether they were given as a grid or as a list of points.

    `values` has all the values of each coupling, and `axes` those of each axis. A list of points is one axis.
    It is named after the first coupling that differs at all points, and the couplings that change along with
    that one are its `followers`.
    """

    def __init__(self, given: Grid | PointList) -> None:
        self.followers: dict[str, dict[float, float]] = {}  # the value of each, by the value on the axis
        if isinstance(given, dict):
            self.values, self.axes, self.leader = given, given, None
            return
        self.values = {name: tuple(sorted({point[name] for point in given})) for name in given[0]}
        varying = [name for name, values in self.values.items() if len(values) > 1]
        self.leader = (
            next((name for name in varying if len(self.values[name]) == len(given)), POINT)
            if varying
            else None
        )
        places = [point.get(self.leader or "", float(number)) for number, point in enumerate(given, 1)]
        for name in (name for name in varying if name != self.leader):
            self.followers[name] = {place: point[name] for place, point in zip(places, given, strict=True)}
        self.axes = {name: values for name, values in self.values.items() if name not in self.followers}
        if self.leader == POINT:
            self.axes[POINT] = tuple(places)

    def following(self, coords: Mapping[str, Any]) -> dict[str, float]:
        """Return the value of each follower at these coordinates."""
        return {name: values[coords[self.leader or ""]] for name, values in self.followers.items()}

    def combinations(self) -> Iterator[dict[str, float]]:
        """Yield the values of all couplings, for each combination that the scan has."""
        for values in product(*self.axes.values()):
            coords = dict(zip(self.axes, values, strict=True))
            yield {name: value for name, value in coords.items() if name != POINT} | self.following(coords)
