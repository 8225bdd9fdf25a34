"""The wave of `lines`, cos k·x with k_i = 2π wave_i / L_i. On an axis it goes by a label such as 0,0,1."""

from collections.abc import Sequence
from math import cos, gcd, lcm, pi
from typing import Annotated, Any

from pydantic import BeforeValidator, WithJsonSchema

from chmc_core.campaign.values import distinct, integer


def label(wave: Any) -> str:
    """Check a wave and return its label, such as 0,0,1. Of four components, a leading zero is left out."""
    wave = wave.split(",") if isinstance(wave, str) else wave
    if not isinstance(wave, list | tuple) or len(wave) not in (3, 4):
        raise ValueError("give a whole number for each direction, as in [0, 0, 1], or a list of such")
    numbers = [integer(item) for item in wave]
    if max(map(abs, numbers)) > 4096:
        raise ValueError("every number must be from -4096 to 4096")
    return ",".join(map(str, numbers[len(numbers) == 4 and numbers[0] == 0 :]))


def components(name: str, directions: int) -> tuple[int, ...]:
    """Return the components of the wave with this label, with leading zeros to make up `directions`."""
    numbers = tuple(map(int, name.split(",")))
    return (0,) * (directions - len(numbers)) + numbers


def period(wave: Sequence[int], extents: Sequence[int]) -> int:
    """Return the smallest n for which k·x is a multiple of 2π/n on every site of the lattice."""
    return lcm(*(extent // gcd(n, extent) for n, extent in zip(wave, extents, strict=True)))


def lowest_cosine(wave: Sequence[int], extents: Sequence[int]) -> float:
    """Return the smallest value that cos k·x takes on the sites of the lattice."""
    n = period(wave, extents)
    return cos(2 * pi * (n // 2) / n)


def _labels(value: Any) -> tuple[str, ...]:
    several = isinstance(value, list | tuple) and all(
        isinstance(v, list | tuple) or "," in str(v) for v in value
    )
    return tuple(sorted(distinct(value if several else [value], label), key=lambda name: components(name, 4)))


_WAVE = {"type": "array", "items": {"type": "integer"}, "minItems": 3, "maxItems": 4}
Waves = Annotated[
    tuple[str, ...],
    BeforeValidator(_labels),
    WithJsonSchema({"anyOf": [_WAVE, {"type": "array", "items": _WAVE, "minItems": 1}]}),
]
