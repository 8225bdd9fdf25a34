"""From the bytes of a YAML file to plain values that remember their lines.

PyYAML only parses. Its own reading of values is YAML 1.1, in which `1e-3` is text, `010` is eight
and the last of two equal keys wins; here they are a number, ten and an error.
"""

import codecs
import re
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path
from typing import Any, NoReturn

import yaml

from chmc_core.errors import CampaignError

KeyPath = tuple[str | int, ...]

MAX_BYTES = 5_000_000
MAX_VALUES = 1_000_000  # aliases can make a small file huge
MAX_DEPTH = 20

INTEGER = re.compile(r"[-+]?[0-9]{1,100}(_[0-9]{3})*")
REAL = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")
WORDS = {"true": True, "false": False, "null": None, "~": None, "": None}
# Where [1,5] could be one number or two. In a lattice or a range of time slices it can only be two.
REAL_KEYS = {"phi", "step_size", "beta", "beta4", "beta5", "kappa", "lambda"}
COUNT_KEYS = {"trajectories", "thermalisation"}
# UTF-32 first: its little-endian mark begins with that of UTF-16.
MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]


@dataclass
class Document:
    source: str
    data: Any = None
    lines: dict[KeyPath, int] = field(default_factory=dict)

    def describe(self, path: KeyPath, message: str) -> str:
        """`file:line: key: message`, with the line of the nearest key that the file has."""
        known = tuple(part.lower() if isinstance(part, str) else part for part in path)
        while known and known not in self.lines:
            known = known[:-1]
        place = f"{self.source}:{self.lines[known]}" if known else self.source
        key = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in path).lstrip(".")
        return ": ".join(part for part in (place, key, message) if part)


def read(path: Path) -> Document:
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_BYTES + 1)
    except OSError as error:
        hint = "; `chmc init` writes a campaign to start from" if not path.exists() else ""
        raise CampaignError(f"{path}: {error.strerror}{hint}") from None
    if len(raw) > MAX_BYTES:
        raise CampaignError(f"{path}: larger than {MAX_BYTES // 10**6} MB; is this a campaign file?")
    return parse(_decode(raw, path), str(path))


def parse(text: str, source: str) -> Document:
    # Pasted from a paper or a web page: no-break spaces and the typographic minus.
    text = re.sub(r"\r\n?", "\n", text).replace("\u00a0", " ").replace("\u2212", "-")
    text = re.sub(r"[ \t]+$", "", text.rstrip("\x1a"), flags=re.MULTILINE)
    try:
        root = yaml.compose(text, yaml.BaseLoader)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        problem = " ".join(part for part in (error.context, error.problem) if part)
        fix = "use spaces, not tabs" if "\\t" in problem else "check the indentation, colons and brackets"
        raise CampaignError(f"{source}:{line}: not valid YAML ({problem}); {fix}") from None
    except (yaml.YAMLError, RecursionError):
        raise CampaignError(f"{source}: not a YAML text file; save it as UTF-8") from None
    document = Document(source)
    if root is not None:
        document.data = _Builder(document).value(root, ())
    return document


def _decode(raw: bytes, path: Path) -> str:
    encoding = next((name for mark, name in MARKS if raw.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and b"\0" in raw[:2]:
        encoding = "utf-16-be" if raw[0] == 0 else "utf-16-le"
    try:
        return raw.decode(encoding)
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise CampaignError(f"{path}:{line}: not UTF-8 or UTF-16 text; save the file as UTF-8") from None


def _scalar(node: yaml.ScalarNode) -> Any:
    text = node.value
    if node.style:
        return text
    if INTEGER.fullmatch(text):
        return int(text)
    if REAL.fullmatch(text):
        return float(text)
    return WORDS.get(text.lower(), text)


class _Builder:
    def __init__(self, document: Document) -> None:
        self.document = document
        self.count = 0

    def fail(self, node: yaml.Node, path: KeyPath, message: str) -> NoReturn:
        self.mark(node, path)
        raise CampaignError(self.document.describe(path, message))

    def mark(self, node: yaml.Node, path: KeyPath) -> None:
        folded = tuple(part.lower() if isinstance(part, str) else part for part in path)
        self.document.lines[folded] = node.start_mark.line + 1

    def value(self, node: yaml.Node, path: KeyPath) -> Any:
        self.count += 1
        if self.count > MAX_VALUES or len(path) > MAX_DEPTH:
            self.fail(node, path[:3], "too large or too deeply nested; does an alias contain itself?")
        if isinstance(node, yaml.ScalarNode):
            if path and str(path[-1]).lower() in COUNT_KEYS and re.fullmatch(r"\d+\.\d{3}", node.value):
                self.fail(node, path, f"{node.value} looks like a thousands separator; write digits only")
            return _scalar(node)
        if isinstance(node, yaml.MappingNode):
            return self.mapping(node, path)
        if path and str(path[-1]).lower() in REAL_KEYS:
            for left, right in pairwise(node.value):
                self.refuse_decimal_comma(left, right, path)
        for index, item in enumerate(node.value):
            self.mark(item, (*path, index))
        return [self.value(item, (*path, index)) for index, item in enumerate(node.value)]

    def mapping(self, node: yaml.MappingNode, path: KeyPath) -> dict[str, Any]:
        for (key, left), (right, _) in pairwise(node.value):
            self.refuse_decimal_comma(left, right, (*path, str(key.value)))
        inherited: dict[str, Any] = {}
        own: dict[str, Any] = {}
        seen: dict[str, int] = {}
        for key, item in node.value:
            if not isinstance(key, yaml.ScalarNode):
                self.fail(key, path, "a key must be a name; check the brackets")
            name = key.value.strip()
            if name.lower() in seen:
                self.fail(key, (*path, name), f"already given on line {seen[name.lower()]}; keep one")
            seen[name.lower()] = key.start_mark.line + 1
            if name == "<<":
                inherited = self.merged(item, path)
            else:
                self.mark(key, (*path, name))
                own[name] = self.value(item, (*path, name))
        return {name: value for name, value in inherited.items() if name.lower() not in seen} | own

    def merged(self, node: yaml.Node, path: KeyPath) -> dict[str, Any]:
        """What `<<: *anchor` or `<<: [*first, *second]` brings in."""
        result: dict[str, Any] = {}
        for source in node.value if isinstance(node, yaml.SequenceNode) else [node]:
            values = self.value(source, (*path, "<<"))
            if not isinstance(values, dict):
                self.fail(source, path, "`<<` takes the alias of a mapping, as in `<<: *base`")
            result = values | result
        return result

    def refuse_decimal_comma(self, left: yaml.Node, right: yaml.Node, path: KeyPath) -> None:
        """Inside brackets YAML splits 0,166 into two values without complaint."""
        if (
            isinstance(left, yaml.ScalarNode)
            and isinstance(right, yaml.ScalarNode)
            and right.start_mark.index == left.end_mark.index + 1
            and right.start_mark.line == left.end_mark.line
            and re.fullmatch(r"[-+]?[0-9]+,[0-9]+([eE][-+]?[0-9]+)?", text := f"{left.value},{right.value}")
        ):
            fix = f"write {text.replace(',', '.')}, or put a space after the comma for two values"
            self.fail(left, path, f"{text} looks like a decimal comma; {fix}")
