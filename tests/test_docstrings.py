"""Every module, class and public function of the package says what it is for."""

import ast
from pathlib import Path

PACKAGE = Path(__file__).parents[1] / "chmc_core"
TREES = {path: ast.parse(path.read_bytes()) for path in PACKAGE.rglob("*.py")}
CLASSES = [node for tree in TREES.values() for node in tree.body if isinstance(node, ast.ClassDef)]


def is_documented_in(cls, method):
    """Whether this class or one of its bases explains a method of that name."""
    own = (node for node in cls.body if isinstance(node, ast.FunctionDef) and node.name == method)
    names = {ast.unparse(base).rpartition(".")[2] for base in cls.bases}
    bases = (other for other in CLASSES if other.name in names and other is not cls)
    return any(map(ast.get_docstring, own)) or any(is_documented_in(base, method) for base in bases)


def undocumented(tree):
    def public(body):
        return [node for node in body if isinstance(node, ast.FunctionDef) and not node.name.startswith("_")]

    classes = [node for node in tree.body if isinstance(node, ast.ClassDef)]
    for node in (tree, *classes, *public(tree.body)):
        if not ast.get_docstring(node):
            yield getattr(node, "name", "the module")
    for cls in classes:
        yield from (node.name for node in public(cls.body) if not is_documented_in(cls, node.name))


def test_nothing_lacks_a_docstring():
    lacking = [f"{path.relative_to(PACKAGE)}: {name}" for path in TREES for name in undocumented(TREES[path])]
    assert len(TREES) > 100 and not lacking, "\n".join(lacking)
