"""Arithmetic expressions in a campaign file, such as `m_H / m_Z`.

The text is parsed, checked against a short list of what is allowed, and evaluated by walking its tree.
It is never given to `eval`, so it can run no code.
"""

import ast
import math
import operator
import re
from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import Any

LONGEST = 2000  # characters
MOST_NODES = 600
LARGEST_EXPONENT = 64
CONSTANTS = {"pi": math.pi}
FUNCTIONS: dict[str, Callable[[Any], Any]] = {"sqrt": math.sqrt, "log": math.log, "exp": math.exp}
ALLOWED = "use numbers, names, + - * /, ^ or **, brackets, pi, sqrt, log and exp"
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
    ast.UAdd: lambda x: x,
    ast.USub: operator.neg,
}
# Every name gets this prefix before Python parses it, so that `lambda` is a name like any other.
_PREFIX = "_"
_NAME = re.compile(r"(?<![\w.])[^\W\d]\w*")


class Expression:
    """An arithmetic expression that has been parsed and checked. `names` lists the variables in it.

    The constructor raises ValueError, with a message for the user, if the text is not a valid expression.
    """

    def __init__(self, text: str) -> None:
        self.text = " ".join(text.split())
        if len(self.text) > LONGEST:
            raise ValueError(f"the expression is too long; keep it under {LONGEST} characters")
        if stray := re.search(r"[^\w .+\-*/^()]", self.text):
            raise ValueError(f"`{stray[0]}` cannot stand in an expression; {ALLOWED}")
        source = _NAME.sub(lambda name: _PREFIX + name[0], self.text).replace("^", "**")
        try:
            # Python warns of a number that is glued to a name, where we want an error.
            if re.search(r"(?<![\w.])[0-9.]+(?![eE][-+]?[0-9])[^\W\d]", self.text):
                raise SyntaxError
            self._tree = ast.parse(source, mode="eval").body
        except (SyntaxError, ValueError, RecursionError, MemoryError):
            raise ValueError(
                f"`{self.text:.60}` is not an expression; check its brackets, and write every product with *"
            ) from None
        if sum(isinstance(node, ast.expr) for node in ast.walk(self._tree)) > MOST_NODES:
            raise ValueError("the expression is too large; shorten it")
        self.names: tuple[str, ...] = tuple(dict.fromkeys(self._check(self._tree)))

    def _check(self, node: ast.expr) -> list[str]:
        """Return the variable names within a node. Raise ValueError if it holds anything not allowed."""
        match node:
            case ast.Constant(value=int() | float() as number) if abs(number) < 1e300:
                return []
            case ast.Name(id=prefixed):
                if (name := prefixed.removeprefix(_PREFIX)) in FUNCTIONS:
                    raise ValueError(f"{name} is a function; write {name}(…)")
                return [] if name in CONSTANTS else [name]
            case ast.UnaryOp(op=ast.UAdd() | ast.USub()):
                return self._check(node.operand)
            case ast.BinOp() if type(node.op) in _OPERATORS:
                return self._check(node.left) + self._check(node.right)
            case ast.Call(func=ast.Name(id=prefixed), args=[argument], keywords=[]):
                if (name := prefixed.removeprefix(_PREFIX)) not in FUNCTIONS:
                    raise ValueError(
                        f"there is no function `{name}`; use {', '.join(FUNCTIONS)}, or write {name}*(…)"
                    )
                return self._check(argument)
        raise ValueError(f"`{self.text:.60}` holds something that is not arithmetic; {ALLOWED}")

    def renamed(self, new_name: Callable[[str], str]) -> str:
        """Return the text of the expression with each name replaced by `new_name(name)`."""
        return _NAME.sub(lambda name: new_name(name[0]), self.text)

    def evaluate(
        self, values: Mapping[str, Any], functions: Mapping[str, Callable[[Any], Any]] = FUNCTIONS
    ) -> Any:
        """Return the value for these values of the `names`, which may be anything that can do arithmetic.

        Raises ArithmeticError or ValueError where plain floats would, and for a huge exponent.
        """

        def walk(node: ast.expr) -> Any:
            match node:
                case ast.Constant(value=int() | float() as number):
                    return float(number)
                case ast.Name(id=prefixed):
                    name = prefixed.removeprefix(_PREFIX)
                    return CONSTANTS[name] if name in CONSTANTS else values[name]
                case ast.UnaryOp():
                    return _OPERATORS[type(node.op)](walk(node.operand))
                case ast.BinOp(op=ast.Pow()):
                    return _power(walk(node.left), walk(node.right))
                case ast.BinOp():
                    return _OPERATORS[type(node.op)](walk(node.left), walk(node.right))
            assert isinstance(node, ast.Call) and isinstance(node.func, ast.Name)
            return functions[node.func.id.removeprefix(_PREFIX)](walk(node.args[0]))

        return walk(self._tree)


@lru_cache(1024)
def parsed(text: str) -> Expression:
    """Return the `Expression` with this text, which is parsed only once however often it is asked for."""
    return Expression(text)


def _power(base: Any, exponent: Any) -> Any:
    if type(exponent) is float and abs(exponent) > LARGEST_EXPONENT:
        raise OverflowError(f"the exponent {exponent:g} is too large; keep it within ±{LARGEST_EXPONENT}")
    # Python would give a complex number for the root of a negative one.
    return math.pow(base, exponent) if type(base) is type(exponent) is float else base**exponent
