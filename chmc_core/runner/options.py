"""The few settings that come through Snakemake's `--config`."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from math import ceil
from typing import Any

from chmc_core.errors import CampaignError

UNITS = {"d": 1440, "h": 60, "m": 1, "s": 1 / 60}
_PART = r"([0-9]+\.?[0-9]*) *(d(?:ays?)?|h(?:ours?|rs?)?|m(?:in(?:ute)?s?)?|s(?:ec(?:ond)?s?)?|$) *"


@dataclass(frozen=True)
class Options:
    """The limits on cluster jobs, both in minutes."""

    max_runtime: int = 1440  # the most that a cluster job asks for
    pack_runtime: int = 5  # short runs share a cluster job up to this estimated time

    @classmethod
    def of(cls, config: Mapping[str, Any], others: Collection[str] = ()) -> "Options":
        """Read them from Snakemake's config, in which only these and the `others` may be set."""
        known = [*cls.__dataclass_fields__, *others]
        for key in config:
            if key not in known:
                raise CampaignError(
                    f"--config and --configfile cannot set `{key}`: they take only {', '.join(known)}; "
                    "put a campaign's keys in its file"
                )
        found = cls(**{key: _minutes(key, value) for key, value in config.items() if key not in others})
        if not found.max_runtime:
            raise CampaignError("--config max_runtime: must be at least a minute")
        return found


def _minutes(key: str, value: Any) -> int:
    text = str(value).strip().lower()
    # Slurm's D-HH:MM:SS. A bare 12:00 is minutes and seconds to Slurm and hours to people, so it is refused.
    clock = re.fullmatch(r"(\d+)-(\d+)(?::(\d+)(?::(\d+))?)?", text) or re.fullmatch(
        r"()(\d+):(\d+):(\d+)", text
    )
    if clock:
        return ceil(
            sum(int(part or 0) * unit for part, unit in zip(clock.groups(), UNITS.values(), strict=True))
        )
    if re.fullmatch(f"(?:{_PART})+", text[:40]):
        return ceil(sum(float(count) * UNITS[unit[:1] or "m"] for count, unit in re.findall(_PART, text)))
    raise CampaignError(
        f"--config {key}: {value!r:.40} is not a time; write minutes, or as in 12h or 1-12:00:00"
    )
