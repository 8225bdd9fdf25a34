"""Read a YAML file into plain Python values, and record the line of each key for error messages.

PyYAML only parses. Its own reading of values is YAML 1.1, in which `1e-3` is text, `010` is eight
and the last of two equal keys wins; here they are a number, ten and an error.
"""

import json
import re
import unicodedata
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path
from typing import Any, NoReturn

import yaml

from chmc_core.errors import CampaignError
from chmc_core.theories import THEORIES

KeyPath = tuple[str | int, ...]

MAX_BYTES = 5_000_000
MAX_VALUES = 1_000_000  # aliases can make a small file huge
MAX_DEPTH = 20

INTEGER = re.compile(r"[-+]?[0-9]{1,100}(_[0-9]{3})*")
REAL = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")
GLUED = re.compile(r"([^\W\d]\w*)(?::| ?= ?)(\S.*)")  # a key and its value, which YAML takes for one word
TOO_DEEP = f"nested more than {MAX_DEPTH} levels deep; look for brackets that are opened and not closed"
WORDS = {"true": True, "false": False, "null": None, "~": None, "": None}
# Where [1,5] could be one number or two. In a lattice or a range of time slices it can only be two.
REAL_KEYS = {"phi", "phi_im", "background", "step_size"}
WHOLE_COUPLINGS = {c.name for theory in THEORIES.values() for c in theory.couplings if c.whole}
COUNT_KEYS = {"trajectories", "thermalisation"}
UNREADABLE = "\ufffd"  # stands for a byte that is not UTF-8
GREEK = {code: unicodedata.name(chr(code)).split()[-1].lower() for code in range(ord("α"), ord("ω") + 1)}
GREEK[ord("λ")] = "lambda"  # which Unicode spells otherwise


def word(value: Any) -> Any:
    """Return a key or a choice as the schema spells it: `Beta4`, `β₄` and `β_4` all become `beta4`."""
    if not isinstance(value, str):
        return value
    plain = unicodedata.normalize("NFKC", value).strip().lower().translate(GREEK)
    return re.sub(r"^(beta|phi|n)_(?=[0-9]$)", r"\1", plain)


def _folded(path: KeyPath) -> KeyPath:
    return tuple(map(word, path))


def _holds_real_numbers(path: KeyPath) -> bool:
    parent, key = _folded(("", "", *path)[-2:])
    return key in REAL_KEYS or (
        parent in ("couplings", "phi", "at") and key not in (*WHOLE_COUPLINGS, "lattice", "wave")
    )


@dataclass
class Document:
    """The values read from a campaign file, with the name of that `source` and the line of each key."""

    source: str
    data: Any = None
    lines: dict[KeyPath, int] = field(default_factory=dict)
    included: dict[KeyPath, "Document"] = field(
        default_factory=dict
    )  # other files, by the key that names them

    def describe(self, path: KeyPath, message: str) -> str:
        """Return `file:line: key: message`, with the line of the nearest enclosing key that the file has."""
        known = _folded(path)
        for named_at, document in self.included.items():
            if known[: len(named_at)] == named_at and len(known) > len(named_at):
                return document.describe(path[len(named_at) :], message)
        while known and known not in self.lines:
            known = known[:-1]
        place = f"{self.source}:{self.lines[known]}" if known else self.source
        key = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in path).lstrip(".")
        return ": ".join(part for part in (place, key, message) if part)


def read(path: Path) -> Document:
    """Read and parse a YAML file. Raise `CampaignError` if it is unreadable, too large or not valid."""
    return parse(read_text(path), str(path))


def read_text(path: Path) -> str:
    """Return the text of a file in UTF-8, UTF-16 or UTF-32, or raise `CampaignError`."""
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_BYTES + 1)
    except OSError as error:
        hint = "; `chmc init` writes a campaign to start from" if not path.exists() else ""
        raise CampaignError(f"{path}: {error.strerror}{hint}") from None
    if len(raw) > MAX_BYTES:
        raise CampaignError(f"{path}: larger than {MAX_BYTES // 10**6} MB; is this a campaign file?")
    # No code page is guessed: such bytes are harmless in a comment, and refused anywhere else.
    return raw.decode(json.detect_encoding(raw), "replace")


def parse(text: str, source: str) -> Document:
    """Parse YAML text, or raise `CampaignError`. `source` is the name that error messages give the text."""
    # Pasted from a paper or a web page: no-break spaces and the typographic minus.
    text = re.sub(r"\r\n?", "\n", text).replace("\u00a0", " ").replace("\u2212", "-")
    text = re.sub(r"[ \t]+$", "", text.rstrip("\x1a"), flags=re.MULTILINE)
    try:
        root = yaml.compose(text, _TabLoader if "\t" in text else yaml.BaseLoader)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        problem = " ".join(part for part in (error.context, error.problem) if part)
        fix = _fix(problem, text.split("\n")[max(0, line - 2) : line])
        raise CampaignError(f"{source}:{line}: not valid YAML ({problem}); {fix}") from None
    except RecursionError:
        raise CampaignError(f"{source}: {TOO_DEEP}") from None
    except yaml.reader.ReaderError as error:
        if "\0" in text:
            raise CampaignError(f"{source}: not a YAML text file; save it as UTF-8") from None
        line = text.count("\n", 0, error.position) + 1
        raise CampaignError(
            f"{source}:{line}: holds the control character {chr(error.character)!r}; delete it"
        ) from None
    except yaml.YAMLError:
        raise CampaignError(f"{source}: not a YAML text file; save it as UTF-8") from None
    document = Document(source)
    if root is not None:
        builder = _Builder(document)
        builder.measure(root, ())
        document.data = builder.value(root, ())
    return document


class _TabLoader(yaml.BaseLoader):
    """A YAML loader that refuses only the tabs that indent a block. PyYAML's own refuses every tab."""

    def peek(self, index: int = 0) -> str:
        """Return the character `index` places ahead, with a space for a tab that does not indent a block."""
        character = super().peek(index)
        if character != "\t":
            return character
        place = self.pointer + index
        indents = not self.buffer[self.buffer.rfind("\n", 0, place) + 1 : place].strip()
        return character if indents and not self.flow_level else " "


def _fix(problem: str, lines: list[str]) -> str:
    """Return the advice that is most likely to mend a syntax error on the last of these lines."""
    if "\\t" in problem:
        return "use spaces, not tabs"
    if any(UNREADABLE in line.partition("#")[0] for line in lines):
        return "save the file as UTF-8"
    if pair := next(filter(None, (GLUED.fullmatch(line.strip()) for line in lines)), None):
        return f"write `{pair[1]}: {pair[2]}`, with a space after the colon"
    if "escape" in problem:
        return "put text with backslashes in single quotes"
    return "check the indentation, colons and brackets"


def _scalar(text: str) -> Any:
    if INTEGER.fullmatch(text):
        return int(text)
    if REAL.fullmatch(text):
        return float(text)
    return WORDS.get(text.lower(), text)


def _unglued(key: yaml.Node, item: yaml.Node) -> tuple[yaml.Node, yaml.Node]:
    """Split `beta:8` or `beta=8` into a key and a value. Within braces they can only mean `beta: 8`."""
    plain = isinstance(key, yaml.ScalarNode) and not key.style and item.value == ""
    if not (plain and (pair := GLUED.fullmatch(key.value))):
        return key, item
    name, value = (yaml.ScalarNode(key.tag, part, key.start_mark, key.end_mark) for part in pair.groups())
    return name, value


class _Builder:
    """A converter from PyYAML's nodes to plain values, which records their lines in a `Document`."""

    def __init__(self, document: Document) -> None:
        self.document = document
        self.sizes: dict[yaml.Node, int | None] = {}

    def fail(self, node: yaml.Node, path: KeyPath, message: str) -> NoReturn:
        """Raise a `CampaignError` with this message, pointing to the node's line."""
        self.mark(node, path)
        raise CampaignError(self.document.describe(path, message))

    def mark(self, node: yaml.Node, path: KeyPath) -> None:
        """Record the node's line as that of the key at `path`."""
        self.document.lines[_folded(path)] = node.start_mark.line + 1

    def measure(self, node: yaml.Node, path: KeyPath) -> int:
        """Count the values under a node without expanding its aliases, and refuse too many or too deep."""
        if node not in self.sizes:
            if len(path) > MAX_DEPTH:
                self.fail(node, path[:3], TOO_DEEP)
            self.sizes[node] = None
            items: list[tuple[Any, yaml.Node]]
            if isinstance(node, yaml.MappingNode):
                items = [(self.text(key, path), item) for key, item in node.value]
            else:
                items = list(enumerate(node.value)) if isinstance(node, yaml.SequenceNode) else []
            self.sizes[node] = 1 + sum(self.measure(item, (*path, key)) for key, item in items)
        size = self.sizes[node]
        if size is None:
            self.fail(node, path[:3], "has no end; does an alias contain itself?")
        if size > MAX_VALUES:
            self.fail(node, path[:3], f"its aliases expand to over {MAX_VALUES} values; use fewer of them")
        return size

    def text(self, node: yaml.Node, path: KeyPath) -> str:
        """Return the text of a scalar node. Refuse any other node, and bytes that were not UTF-8."""
        if not isinstance(node, yaml.ScalarNode):
            self.fail(node, path, "a key must be a name; check the brackets")
        # JSON writes some characters as two halves.
        text = node.value.encode("utf-16", "surrogatepass").decode("utf-16", "replace")
        if UNREADABLE in text:
            self.fail(node, path, f"{text!r:.40} holds a byte that is not UTF-8; save the file as UTF-8")
        return text

    def value(self, node: yaml.Node, path: KeyPath) -> Any:
        """Return a node as a plain Python value: a scalar, a list or a dict."""
        if len(path) > MAX_DEPTH:
            self.fail(node, path[:3], TOO_DEEP)
        if isinstance(node, yaml.ScalarNode):
            if path and word(path[-1]) in COUNT_KEYS and re.fullmatch(r"\d+\.\d{3}", node.value):
                self.fail(node, path, f"{node.value} looks like a thousands separator; write digits only")
            return self.text(node, path) if node.style else _scalar(self.text(node, path))
        if isinstance(node, yaml.MappingNode):
            return self.mapping(node, path)
        if _holds_real_numbers(path):
            for left, right in pairwise(node.value):
                self.refuse_decimal_comma(left, right, path)
        for index, item in enumerate(node.value):
            self.mark(item, (*path, index))
        return [self.value(item, (*path, index)) for index, item in enumerate(node.value)]

    def mapping(self, node: yaml.MappingNode, path: KeyPath) -> dict[str, Any]:
        """Return a mapping node as a dict, with the keys that `<<` merges in. Refuse a repeated key."""
        pairs = [_unglued(key, item) if node.flow_style else (key, item) for key, item in node.value]
        for (key, left), (right, _) in pairwise(pairs):
            self.refuse_decimal_comma(left, right, (*path, str(key.value)))
        inherited: dict[str, Any] = {}
        own: dict[str, Any] = {}
        seen: dict[str, int] = {}
        fold = str.lower if _folded(path[-1:]) in (("scans",), ("labels",)) else word  # those are names
        for key, item in pairs:
            name = self.text(key, path).strip()
            if fold(name) in seen:
                self.fail(key, (*path, name), f"already given on line {seen[fold(name)]}; keep one")
            seen[fold(name)] = key.start_mark.line + 1
            if name == "<<":
                inherited = self.merged(item, path)
            else:
                self.mark(key, (*path, name))
                own[name] = self.value(item, (*path, name))
        return {name: value for name, value in inherited.items() if fold(name) not in seen} | own

    def merged(self, node: yaml.Node, path: KeyPath) -> dict[str, Any]:
        """Return the keys and values that `<<: *anchor` or `<<: [*first, *second]` brings in."""
        result: dict[str, Any] = {}
        for source in node.value if isinstance(node, yaml.SequenceNode) else [node]:
            values = self.value(source, (*path, "<<"))
            if not isinstance(values, dict):
                self.fail(source, path, "`<<` takes the alias of a mapping, as in `<<: *base`")
            result = values | result
        return result

    def refuse_decimal_comma(self, left: yaml.Node, right: yaml.Node, path: KeyPath) -> None:
        """Raise an error if two adjacent values look like one number with a decimal comma.

        Inside brackets YAML splits 0,166 into two values without complaint.
        """
        if (
            isinstance(left, yaml.ScalarNode)
            and isinstance(right, yaml.ScalarNode)
            and right.start_mark.index == left.end_mark.index + 1
            and right.start_mark.line == left.end_mark.line
            and re.fullmatch(r"[-+]?[0-9]+,[0-9]+([eE][-+]?[0-9]+)?", text := f"{left.value},{right.value}")
        ):
            fix = f"write {text.replace(',', '.')}, or put a space after the comma for two values"
            self.fail(left, path, f"{text} looks like a decimal comma; {fix}")
