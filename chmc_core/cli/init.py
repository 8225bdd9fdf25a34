"""`chmc init`: a commented campaign to start from, and the schema that editors check it with."""

import json
import shlex
from pathlib import Path

from chmc_core.campaign.schema import Campaign
from chmc_core.errors import ChmcError
from chmc_core.machine import BUNDLE
from chmc_core.storage.files import write_text
from chmc_core.theories import THEORIES

SCHEMA_FILE = "campaign.schema.json"


def init(file: Path, model: str) -> None:
    """Write the example campaign of a model, unless the file exists."""
    if file.is_dir():
        file /= "campaign.yaml"
    if file.exists():
        raise ChmcError(f"{file} already exists; choose another name, as in `chmc init other.yaml`")
    folder = BUNDLE / ("config" if model in THEORIES else "config/examples")
    example = (folder / f"{model}.yaml").read_text(encoding="utf-8")
    write_text(file, example.replace(f"../{SCHEMA_FILE}", SCHEMA_FILE))
    write_schema(file.parent)
    name = shlex.quote(str(file))
    print(f"Wrote {file}, and {SCHEMA_FILE} for your editor. Next:\n  chmc plan {name}\n  chmc run {name}")


def write_schema(folder: str | Path) -> None:
    """Write the JSON schema of campaign files into a folder."""
    schema = {"$schema": "https://json-schema.org/draft/2020-12/schema"} | Campaign.model_json_schema()
    write_text(Path(folder, SCHEMA_FILE), json.dumps(schema, indent=1, ensure_ascii=False) + "\n")
