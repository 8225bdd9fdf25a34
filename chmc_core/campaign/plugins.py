"""Users' own observables: how they are marked, loaded and called, and when their code has changed."""

import ast
import hashlib
import sys
import sysconfig
import traceback
from collections.abc import Callable, Iterable, Iterator, Sequence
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
    """Return a hash of all code in the plugins that the observable `name` may depend on. Nothing is run.

    That leaves out comments, layout, and the other observables that nothing here mentions, unless they
    may act on it: through a decorator, or a variable of the module that is no plain constant.
    """
    return _code_digest(tuple((path, path.read_bytes()) for path in paths), name)


@cache
def _code_digest(sources: tuple[tuple[Path, bytes], ...], name: str) -> str:
    statements = [statement for path, _ in sources for statement in _parse(path).body]
    texts = [ast.dump(statement) for statement in statements]
    shared = {
        node.id
        for statement in statements
        if not isinstance(statement, ast.FunctionDef)
        and not isinstance(getattr(statement, "value", 0), ast.Constant)
        for node in ast.walk(statement)
        if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)
    }
    others = {
        i: statement.name
        for i, statement in enumerate(statements)
        if isinstance(statement, ast.FunctionDef) and statement.name != name
        if [ast.unparse(mark).rpartition(".")[2] for mark in statement.decorator_list] == ["observable"]
        if not any(isinstance(n, ast.Global) or getattr(n, "id", "") in shared for n in ast.walk(statement))
    }
    while True:
        kept = "\n".join(text for i, text in enumerate(texts) if i not in others)
        unmentioned = {i: other for i, other in others.items() if repr(other) not in kept}
        if unmentioned == others:
            return hashlib.sha256(kept.encode()).hexdigest()[:16]
        others = unmentioned


@contextmanager
def blaming(files: Sequence[str], doing: str) -> Iterator[None]:
    """Turn an exception in the block into a `PluginError` that points to the user's code.

    The message has the last line of these `files` in the traceback, and says what chmc was `doing`.
    """
    try:
        yield
    except (Exception, SystemExit) as error:
        if isinstance(error, MemoryError | PluginError):
            raise
        frames = [frame for frame in traceback.extract_tb(error.__traceback__) if frame.filename in files]
        place = f"{Path(frames[-1].filename).name}:{frames[-1].lineno}: " if frames else ""
        raise PluginError(f"{place}{doing}: {type(error).__name__}: {error}") from error


@contextmanager
def _running(modules: Sequence[ModuleType], doing: str) -> Iterator[None]:
    """Let the plugins import each other within the block, unless that would hide a loaded module.

    Exceptions are reported as in `blaming`.
    """
    added = {module.__name__: module for module in modules if module.__name__ not in sys.modules}
    sys.modules.update(added)
    try:
        with blaming([str(module.__file__) for module in modules], doing):
            yield
    finally:
        for name in added:
            sys.modules.pop(name, None)


@cache
def _load(sources: tuple[tuple[Path, bytes], ...]) -> dict[str, Callable[..., Any]]:
    found: dict[str, Callable[..., Any]] = {}
    modules: list[ModuleType] = []
    for path, _ in sources:
        module, code = ModuleType(path.stem), compile(_parse(path), str(path), "exec", dont_inherit=True)
        module.__file__ = str(path)
        modules.append(module)
        with _running(modules, "while loading it"):
            exec(code, module.__dict__)
        for name, value in vars(module).items():
            if getattr(value, MARK, False) is True and found.setdefault(name, value) is not value:
                raise PluginError(f"{path.name}: another plugin defines `{name}` too; rename one")
    return {name: _running(modules, f"in {name}")(function) for name, function in found.items()}


def outside_libraries(names: Iterable[str]) -> list[Path]:
    """Return the files of the named modules that are not part of Python, an installed package or chmc."""
    homes = [Path(home).resolve() for home in (sysconfig.get_path("stdlib"), Path(__file__).parents[1])]
    # multiprocessing gives the running script a second name.
    modules = (
        sys.modules[name] for name in sorted(names) if sys.modules[name] is not sys.modules["__main__"]
    )
    files = (getattr(module, "__dict__", {}).get("__file__") for module in modules)
    paths = (Path(file).resolve() for file in files if isinstance(file, str) and Path(file).is_absolute())
    return [
        path
        for path in paths
        if not {"site-packages", "dist-packages"} & set(path.parts)
        and not any(map(path.is_relative_to, homes))
    ]


def load(paths: Sequence[Path]) -> dict[str, Callable[..., Any]]:
    """Run the files, and return their observables by name."""
    return _load(tuple((path, path.read_bytes()) for path in paths))
