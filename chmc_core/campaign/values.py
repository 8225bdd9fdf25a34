"""The kinds of value in a campaign, each read into one canonical form so that equal runs have equal ids."""

import math
import re
from collections.abc import Callable
from difflib import get_close_matches
from typing import Annotated, Any, TypeVar

from pydantic import BeforeValidator, WithJsonSchema

from chmc_core.campaign.document import REAL, word
from chmc_core.campaign.run import SHAPES

MAX_RUNS = 50_000
LARGEST_EXTENT = 4096
STARTS = ("ordered", "disordered", *SHAPES)
NAME = r"[A-Za-z0-9][A-Za-z0-9_.+-]{0,79}"


def suggest(word: str, known: list[str]) -> str:
    """Return a hint for an unknown word: the closest of the `known` words, or else a list of them all."""
    close = get_close_matches(word.lower(), known, n=1)
    return f"did you mean `{close[0]}`?" if close else f"use one of {', '.join(known)}"


def number(value: Any) -> float:
    """Read a value as a finite float, or raise ValueError with advice on how to write it.

    It is rounded to 12 significant digits, so that 0.1 + 0.2 is 0.3, and it is never -0.0.
    """
    if isinstance(value, str):
        if re.fullmatch(r"[-+]?[0-9.]+,[0-9]+([eE][-+]?[0-9]+)?", value.strip()):
            raise ValueError(f"{value} has a comma; use a decimal point and no thousands separator")
        if len(items := re.split(r"\s*[,;]\s*|\s+", value.strip("()[] "))) > 1 and all(
            map(REAL.fullmatch, items)
        ):
            raise ValueError(f"{value} is several numbers; write them as a list, [{', '.join(items)}]")
        if re.match(r"(\w+\.)?(linspace|a?range|seq)\(", value.strip()):
            raise ValueError("write a range as {start: 0.9, stop: 1.4, num: 11}, with both ends included")
        if REAL.fullmatch(value.strip()):
            value = float(value)
        elif len(
            parts := re.split(r"\s*(?::|\.{2,3}|…|–|(?<=[0-9])-| to )\s*", value.strip("()[] "))
        ) > 1 and all(map(REAL.fullmatch, parts)):
            raise ValueError(f"{value} could mean several ranges; write {_as_range(parts)}")
    if value is None:
        raise ValueError("has no value; give a number")
    if isinstance(value, bool) or not isinstance(value, int | float) or not math.isfinite(value):
        raise ValueError(f"{value!r:.40} is not a finite number; write one like 8, 0.166 or 1e-3")
    return float(f"{value:.12g}") + 0.0


def _as_range(parts: list[str]) -> str:
    """Return advice on writing start:stop, start:stop:step, start:step:stop or start:stop:num as a range.

    The likeliest of these readings of `parts` is taken.
    """
    start, *others = map(float, parts[:3])
    stop, num = max(others), 11
    if len(others) == 2 and parts[2].isdigit() and others[1] > others[0] > start:
        stop, num = others[0], int(others[1])
    elif len(others) == 2 and 0 < min(others) <= stop - start < 1e6 * min(others):
        num = round((stop - start) / min(others)) + 1
    return f"{{start: {start:g}, stop: {stop:g}, num: {num}}}, with both ends included, or a list"


def integer(value: Any) -> int:
    """Read a value as a whole number, or raise ValueError. `10k`, `1M` and `10 000` are accepted."""
    if isinstance(value, str):
        # Thousands as `10k` or `10 000`. A small m could be milli.
        if scaled := re.fullmatch(r"([0-9]{1,9}(?:\.[0-9]{1,3})?) ?([kKM])", value.strip()):
            value = number(float(scaled[1]) * (1e6 if scaled[2] == "M" else 1e3))
        elif re.fullmatch(r"[0-9]{1,3}([\s'’][0-9]{3}){1,5}", value.strip()):
            value = int(re.sub(r"\D", "", value))
        elif re.fullmatch(r"[0-9]{1,3}(,[0-9]{3}){1,5}", value.strip()):
            raise ValueError(
                f"{value} has a comma; write {value.replace(',', '')}, with no thousands separator"
            )
    if isinstance(value, int) and not isinstance(value, bool):
        return value
    real = number(value)
    if not real.is_integer():
        raise ValueError(f"{value} is not a whole number")
    if real != float(value):
        raise ValueError(f"{value} would be rounded; write it out as a whole number, without quotes")
    return int(real)


def lower_keys(value: Any) -> Any:
    """Return a dict with its keys spelt as in the schema (see `word`). Any other value is unchanged."""
    return {word(key): item for key, item in value.items()} if isinstance(value, dict) else value


def distinct(
    value: Any, read: Callable[[Any], Any], hint: str = ", and use `replicas` for independent chains"
) -> tuple[Any, ...]:
    """Read one value or a list of values with `read`, and return them as a sorted tuple.

    An empty list raises ValueError, and so does a repeated value, with `hint` added to the message.
    """
    values = [read(item) for item in (value if isinstance(value, list | tuple) else [value])]
    if not values:
        raise ValueError("the list is empty; give at least one value")
    seen = set()
    for item in values:
        if item in seen:
            raise ValueError(f"{item} is listed twice; keep one{hint}")
        seen.add(item)
    return tuple(sorted(values))


def _spaced(bounds: dict[str, Any]) -> list[float]:
    if set(bounds) != {"start", "stop", "num"}:
        raise ValueError("a range has exactly the keys start, stop and num: {start: 0.9, stop: 1.4, num: 11}")
    start, stop, num = number(bounds["start"]), number(bounds["stop"]), integer(bounds["num"])
    if not 1 <= num <= MAX_RUNS or (num == 1) != (start == stop):
        raise ValueError(f"a range needs num from 2 to {MAX_RUNS}, and start different from stop")
    if num == 1:
        return [start]
    # Rounded on the scale of the range, or a point meant to be 0 would be 1e-17.
    digits = 13 - math.floor(math.log10(max(abs(start), abs(stop))))
    return [round(start + (stop - start) * i / (num - 1), digits) for i in range(num)]


def axis(value: Any) -> tuple[float, ...]:
    """Read a number, a range, or a list of numbers and ranges, and return the sorted distinct values."""
    items = value if isinstance(value, list | tuple) else [value]
    ranges = [item for item in items if isinstance(item, dict)]
    single = [item for item in items if not isinstance(item, dict)]
    values = set(distinct(single, number)) if single or not ranges else set()
    for bounds in ranges:
        values.update(number(item) for item in _spaced(lower_keys(bounds)))
        if len(values) > MAX_RUNS:
            raise ValueError(f"more than {MAX_RUNS} values; split the campaign")
    return tuple(sorted(values))


def _start(value: Any) -> str:
    if word(value) not in STARTS:
        raise ValueError(
            f"{value!r:.40} is not known; use ordered, disordered, slab, a list of these, or `start_file`"
        )
    return str(word(value))


def _product(text: str) -> list[int]:
    """Read extents written as 16x8x8x8, 16×8³ or 8^4. Refuse text that leaves in doubt which is time."""
    extents: list[int] = []
    for factor in re.split(r"\s*[xX×,]\s*|\s*(?<!\*)\*(?!\*)\s*|\s+", text.strip("()[] ")):
        if not (power := re.fullmatch(r"([0-9]{1,6})(?:(?:\^|\*\*)([1-4])|([²³⁴]))?", factor)):
            return []
        extents += [int(power[1])] * int(power[2] or word(power[3]) or 1)
    if len(extents) == 4 and len(set(extents[1:])) > 1:
        last = [extents[3], *extents[:3]]
        raise ValueError(f"write a list with time first: {last} if time is {last[0]}, or {extents}")
    return extents


def _extents(value: Any) -> tuple[int, ...]:
    value = _product(value) if isinstance(value, str) else value
    if not isinstance(value, list | tuple) or len(value) not in (3, 4):
        raise ValueError("give three or four extents, time first, as in [16, 8, 8, 8]; a fifth goes in `n5`")
    extents = tuple(integer(item) for item in value)
    if not all(2 <= extent <= LARGEST_EXTENT for extent in extents):
        raise ValueError(f"every extent must be from 2 to {LARGEST_EXTENT}")
    return extents


def _lattices(value: Any) -> tuple[tuple[int, ...], ...]:
    """Read one lattice or a list of lattices, and return them with the smallest first."""
    several = isinstance(value, list | tuple) and any(
        isinstance(item, list | tuple) or (isinstance(item, str) and not REAL.fullmatch(item.strip()))
        for item in value
    )
    lattices = distinct(value if several else [value], _extents)
    if len(set(map(len, lattices))) > 1:
        raise ValueError("some lattices have three extents and some four; give each kind its own scan")
    return tuple(sorted(lattices, key=math.prod))


def lattice_label(value: Any) -> str:
    """Return the label of a lattice on a dataset's axis and in tables, such as 16x8x8x8."""
    return "x".join(map(str, _extents(value)))


def extents_of(label: str) -> tuple[int, ...]:
    """Return the extents of a lattice from its label, such as 16x8x8x8."""
    return tuple(map(int, label.split("x")))


def _counts(highest: int) -> BeforeValidator:
    def count(value: Any) -> int:
        if not 1 <= (found := integer(value)) <= highest:
            raise ValueError(f"must be from 1 to {highest}, not {found}")
        return found

    return BeforeValidator(lambda value: () if value is None else distinct(value, count, ""))


def _identifier(value: Any) -> str:
    if not (isinstance(value, str) and re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,59}", value.strip())):
        raise ValueError(f"{value!r:.40} is not the name of a function; use letters, digits and _")
    return value.strip()


def listed(value: Any) -> Any:
    """Return a list or tuple unchanged, None as an empty list, and any other value as a list of one."""
    return value if isinstance(value, list | tuple) else [] if value is None else [value]


class _AlsoOneItem:
    """Tells an editor that a single item may stand for a list of one."""

    def __get_pydantic_json_schema__(self, schema: Any, handler: Any) -> Any:
        many = handler(schema)
        return {"anyOf": [many["items"], many]}


_Sequence = TypeVar("_Sequence")
# A list, or a single item without its brackets.
Listed = Annotated[_Sequence, BeforeValidator(listed), _AlsoOneItem()]


def _one_or_many(schema: dict[str, Any]) -> WithJsonSchema:
    return WithJsonSchema({"anyOf": [schema, {"type": "array", "items": schema, "minItems": 1}]})


_RANGE = {
    "type": "object",
    "properties": {"start": {"type": "number"}, "stop": {"type": "number"}, "num": {"type": "integer"}},
    "required": ["start", "stop", "num"],
    "additionalProperties": False,
}

Number = Annotated[float, BeforeValidator(number)]
Integer = Annotated[int, BeforeValidator(integer)]
Word = BeforeValidator(word)
Axis = Annotated[
    tuple[float, ...], BeforeValidator(axis), _one_or_many({"anyOf": [{"type": "number"}, _RANGE]})
]
Starts = Annotated[
    tuple[str, ...],
    BeforeValidator(lambda value: distinct(value, _start)),
    _one_or_many({"enum": list(STARTS)}),
]
Names = Annotated[
    tuple[str, ...],
    BeforeValidator(lambda value: distinct(value, _identifier, "") if listed(value) else ()),
    _one_or_many({"type": "string"}),
]
_EXTENTS = {"type": "array", "items": {"type": "integer", "minimum": 2}, "minItems": 3, "maxItems": 4}
Lattices = Annotated[tuple[tuple[int, ...], ...], BeforeValidator(_lattices), _one_or_many(_EXTENTS)]
_COUNTS = _one_or_many({"type": ["integer", "null"], "minimum": 1})
Depths = Annotated[tuple[int, ...], _counts(LARGEST_EXTENT), _COUNTS]
Levels = Annotated[tuple[int, ...], _counts(200), _COUNTS]
