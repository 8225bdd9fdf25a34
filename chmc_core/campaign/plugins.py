"""Users' own observables: how they are marked, loaded and called, and when their code has changed."""

import ast
import hashlib
import sys
import traceback
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar

from chmc_core.errors import CampaignError, PluginError

Function = TypeVar("Function", bound=Callable[..., Any])
MARK = "_chmc_observable"


def observable(function: Function) -> Function:
    """Mark `name(configuration)` as an observable that a scan can list. It returns a number or an array."""
    if not callable(function):
        raise TypeError("write @chmc_core.observable with no arguments, above a function")
    setattr(function, MARK, True)
    return function


def _parse(path: Path) -> ast.Module:
    try:
        return ast.parse(path.read_bytes(), path.name)
    except (SyntaxError, ValueError) as error:
        line, problem = getattr(error, "lineno", None) or 1, getattr(error, "msg", error)
        raise CampaignError(f"{path}:{line}: not valid Python ({problem})") from None


def code_digest(paths: Sequence[Path], name: str) -> str:
    """Of all in the plugins that this observable may depend on. Nothing is run.

    That leaves out comments, layout, and the other observables that nothing here mentions.
    """
    statements = [statement for path in paths for statement in _parse(path).body]
    texts = [ast.dump(statement) for statement in statements]
    others = {
        i: statement.name
        for i, statement in enumerate(statements)
        if isinstance(statement, ast.FunctionDef) and statement.name != name
        if any(ast.unparse(mark).rpartition(".")[2] == "observable" for mark in statement.decorator_list)
    }
    while True:
        kept = "\n".join(text for i, text in enumerate(texts) if i not in others)
        unmentioned = {i: other for i, other in others.items() if repr(other) not in kept}
        if unmentioned == others:
            return hashlib.sha256(kept.encode()).hexdigest()[:16]
        others = unmentioned


@contextmanager
def blaming(files: Sequence[str], doing: str) -> Iterator[None]:
    """An error inside names the last line of these files that it passed through."""
    try:
        yield
    except (Exception, SystemExit) as error:
        if isinstance(error, MemoryError):
            raise
        frames = [frame for frame in traceback.extract_tb(error.__traceback__) if frame.filename in files]
        place = f"{Path(frames[-1].filename).name}:{frames[-1].lineno}: " if frames else ""
        raise PluginError(f"{place}{doing}: {type(error).__name__}: {error}") from error


@cache
def _load(sources: tuple[tuple[Path, bytes], ...]) -> dict[str, Callable[..., Any]]:
    found: dict[str, Callable[..., Any]] = {}
    shadowed = {path.stem: sys.modules.get(path.stem) for path, _ in sources}
    try:
        for path, _ in sources:
            module, code = ModuleType(path.stem), compile(_parse(path), str(path), "exec", dont_inherit=True)
            module.__file__ = str(path)
            # A later plugin may import an earlier one, unless that would hide a library.
            sys.modules.setdefault(path.stem, module)
            with blaming([str(path) for path, _ in sources], "while loading it"):
                exec(code, module.__dict__)
            for name, value in vars(module).items():
                if getattr(value, MARK, False) is True and found.setdefault(name, value) is not value:
                    raise PluginError(f"{path.name}: another plugin defines `{name}` too; rename one")
    finally:
        for stem in (stem for stem, module in shadowed.items() if module is None):
            sys.modules.pop(stem, None)
    return found


def load(paths: Sequence[Path]) -> dict[str, Callable[..., Any]]:
    """Run the files, and return their observables by name."""
    return _load(tuple((path, path.read_bytes()) for path in paths))
