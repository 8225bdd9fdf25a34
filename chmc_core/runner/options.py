"""The few settings that come through Snakemake's `--config`."""

import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from math import ceil
from pathlib import Path
from typing import Any

import yaml
from humanfriendly import InvalidTimespan, parse_timespan

from chmc_core.errors import CampaignError


@dataclass(frozen=True)
class Options:
    """The limits on cluster jobs, all in minutes."""

    max_runtime: int = 1440  # the most that a cluster job asks for
    pack_runtime: int = 5  # short runs share a cluster job up to this estimated time
    local_runtime: int = 2  # analyses that read the runs go to the cluster beyond this estimated time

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


def read_as_typed(config_files: Iterable[str | Path]) -> dict[str, Any]:
    """Return the values in these files as text. To Snakemake's YAML 1.1, 1:00:00 is the number 3600."""
    config: dict[str, Any] = {}
    for path in config_files:
        try:
            config |= dict(yaml.load(Path(path).read_bytes(), yaml.BaseLoader) or {})
        except (OSError, yaml.YAMLError, TypeError, ValueError):
            raise CampaignError(f"--configfile {path}: cannot be read as `key: value` lines") from None
    return config


def _minutes(key: str, value: Any) -> int:
    text = str(value).strip()
    # Slurm's D-HH:MM:SS. A bare 12:00 is minutes and seconds to Slurm and hours to people, so it is refused.
    if clock := re.fullmatch(r"(\d+)-(\d+)(?::(\d+)(?::(\d+))?)?", text) or re.fullmatch(
        r"()(\d+):(\d+):(\d+)", text
    ):
        text = "{}d {}h {}m {}s".format(*(part or 0 for part in clock.groups()))
    try:
        parts = re.split(r"(?<=[A-Za-z]) *(?=\d)", text + "m" if text[-1:].isdigit() else text)
        return ceil(sum(map(parse_timespan, parts)) / 60)
    except InvalidTimespan:
        fix = "write minutes, or as in 12h or 1-12:00:00"
        raise CampaignError(f"--config {key}: {value!r:.40} is not a time; {fix}") from None
