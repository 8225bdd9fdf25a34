"""Read and check a campaign. Every problem is reported with its file, line, key and fix."""

import json
import re
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from chmc_core.campaign.checks import Problem, check_campaign, check_scan, check_theories, doubts
from chmc_core.campaign.document import GLUED, Document, read, word
from chmc_core.campaign.scan import Scan
from chmc_core.campaign.schema import Campaign, Theories
from chmc_core.campaign.table_file import read_table
from chmc_core.campaign.values import lower_keys, suggest
from chmc_core.errors import CampaignError

MAX_REPORTED = 8
Model = TypeVar("Model", bound=BaseModel)


@dataclass(frozen=True)
class Loaded:
    """A checked campaign, with its JSON snapshot, its warnings and the document that it was read from."""

    campaign: Campaign
    snapshot: str  # loads to the same campaign from a file of any name, beside copies of its attachments
    warnings: list[str]
    document: Document


def load(path: str | PathLike[str]) -> Campaign:
    """Return the campaign in a file. Raise `CampaignError` if it cannot be run as written."""
    return load_with_snapshot(Path(path)).campaign


def load_with_snapshot(path: Path) -> Loaded:
    """Read and check a campaign as `load` does, and return it with its JSON snapshot and its warnings."""
    document = read(path)
    if not isinstance(document.data, dict):
        raise CampaignError(f"{path}: a campaign needs the key `scans:`; `chmc init` writes an example")
    document.data = {"name": path.stem} | lower_keys(document.data)
    _include_theory_files(document, path.parent)
    _include_tables(document, path.parent)
    campaign = _validate(Campaign, document, path.parent)
    _refuse(document, check_campaign(campaign))
    warnings = [document.describe(*doubt) for doubt in doubts(campaign)]
    data = document.data | {"scans": dict(document.data["scans"])}
    if campaign.plugins:
        data["plugins"] = [plugin.copy_name for plugin in campaign.plugins]
    for name, scan in campaign.scans.items():
        if scan.start_file and name in data["scans"]:
            data["scans"][name] = lower_keys(data["scans"][name]) | {"start_file": scan.start_file.copy_name}
    return Loaded(campaign, json.dumps(data, indent=1) + "\n", warnings, document)


def scan_from(keys: dict[str, Any], source: str) -> Scan:
    """Return a scan from Python values, checked like one in a file. They may hold `theories` too.

    Errors name the scan as `source`.
    """
    document = Document(source, {"theories": keys.get("theories")})
    _include_theory_files(document, Path())
    theories = _validate(_Theories, document, Path()).theories
    _refuse(document, check_theories(theories))
    document = Document(source, {key: value for key, value in keys.items() if key != "theories"})
    scan = _validate(Scan, document, Path()).among(theories)
    _refuse(document, check_scan(scan, theories))
    return scan


class _Theories(BaseModel):
    """The key `theories` by itself."""

    theories: Theories


def _include_theory_files(document: Document, folder: Path) -> None:
    """Replace each theory that is the name of a file by that file's keys."""
    if not isinstance(theories := document.data.get("theories"), dict):
        return
    document.data["theories"] = theories = dict(theories)
    for name, value in theories.items():
        if isinstance(value, str | PathLike):
            if not (path := folder / Path(value).expanduser()).is_file():
                fix = "name a file relative to the campaign file, or write the theory's keys here"
                raise _error(document, [(("theories", name), f"there is no file {path}; {fix}")])
            document.included["theories", word(name)] = included = read(path)
            theories[name] = included.data


def _include_tables(document: Document, folder: Path) -> None:
    """Replace the file under each scan's `analysis: temperature` by its columns."""
    if not isinstance(scans := document.data.get("scans"), dict):
        return
    document.data["scans"] = scans = dict(scans)  # YAML's aliases share their values, so they are copied
    for name, keys in scans.items():
        keys = lower_keys(keys)
        options = lower_keys(keys.get("analysis")) if isinstance(keys, dict) else None
        if isinstance(options, dict) and isinstance(file := options.get("temperature"), str):
            if not (path := folder / Path(file).expanduser()).is_file():
                fix = f"there is no file {path}; name it relative to the campaign file"
                raise _error(document, [(("scans", name, "analysis", "temperature"), fix)])
            scans[name] = keys | {"analysis": options | {"temperature": read_table(path)}}


def _validate(model: type[Model], document: Document, folder: Path) -> Model:
    try:
        return model.model_validate(document.data, context={"folder": folder})
    except ValidationError as failure:
        errors = failure.errors()
    # A misspelt key is also a missing one: say it once.
    misspelt = {error["loc"][:-1] for error in errors if error["type"] == "extra_forbidden"}
    errors = [error for error in errors if error["type"] != "missing" or error["loc"][:-1] not in misspelt]
    raise _error(document, [(error["loc"], _explain(model, error)) for error in errors])


def _refuse(document: Document, problems: list[Problem]) -> None:
    if problems:
        raise _error(document, problems)


def _error(document: Document, problems: list[Problem]) -> CampaignError:
    lines = [document.describe(path, message) for path, message in problems[:MAX_REPORTED]]
    if len(problems) > MAX_REPORTED:
        lines.append(f"and {len(problems) - MAX_REPORTED} more")
    return CampaignError("\n".join(lines))


def _explain(model: type[BaseModel], error: ErrorDetails) -> str:
    kind, value = error["type"], error["input"]
    if kind == "extra_forbidden":
        return f"unknown key; {suggest(str(error['loc'][-1]), _keys_at(model, error['loc'][:-1]))}"
    if kind == "missing":
        return "missing; add this key"
    if kind == "value_error":
        return str(error["ctx"]["error"])
    if kind == "literal_error" and value is not None:
        choices = re.findall(r"'([^']*)'", error["ctx"]["expected"])
        return f"{value!r:.40} is not known; {suggest(str(value), choices)}"
    if kind in ("model_type", "dict_type") or (kind == "too_short" and value == {}):
        glued = isinstance(value, str) and GLUED.match(value)
        return "needs `key: value` entries, " + (
            "with a space after the colon" if glued else "indented below it or in braces"
        )
    if kind == "string_type" and isinstance(value, dict | list):
        return "must be text; put it in quotes if it starts with a bracket or holds a colon"
    return f"{error['msg'].replace('Input should', 'must', 1)}, not {value!r:.40}"


def _keys_at(model: type[BaseModel], path: tuple[str | int, ...]) -> list[str]:
    for part in path:
        if field := model.model_fields.get(str(part)):
            model = _model_in(field.annotation) or model
    return [field.alias or name for name, field in model.model_fields.items()]


def _model_in(annotation: Any) -> type[BaseModel] | None:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_model_in, get_args(annotation))), None)
