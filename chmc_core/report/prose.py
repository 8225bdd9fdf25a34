"""A user's words in LaTeX, HTML and figures. Between dollars they are mathematics, if LaTeX can set it."""

import html
import re
import unicodedata
from collections.abc import Iterator
from functools import cache

from latex2mathml.converter import convert
from latex2mathml.symbols_parser import convert_symbol
from markupsafe import Markup, escape

# What LaTeX knows without a package.
GREEK = """
alpha beta gamma delta epsilon varepsilon zeta eta theta vartheta iota kappa lambda mu nu xi pi rho varrho
sigma tau upsilon phi varphi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega
"""
SIGNS = """
pm mp times div cdot ast star circ bullet oplus otimes cap cup wedge vee dagger ddagger leq geq le ge neq ne
ll gg sim simeq approx cong equiv propto perp parallel mid in notin subset supset to rightarrow leftarrow
leftrightarrow Rightarrow Leftarrow Leftrightarrow mapsto uparrow downarrow infty partial nabla hbar ell Re Im
forall exists emptyset surd sum prod int oint langle rangle lfloor rfloor lceil rceil ldots cdots dots prime
"""
SYMBOLS = GREEK + SIGNS
COMMANDS = """
frac sqrt left right hat bar tilde vec dot ddot overline widehat widetilde mathrm mathbf mathit mathsf mathtt
mathcal mathbb text operatorname quad qquad exp ln log sin cos tan sinh cosh tanh arccos arcsin arctan det min
max lim arg
"""
_STAND_INS = {r"\text": r"\mbox", r"\operatorname": r"\mathrm", r"\mathbb": r"\mathbf"}
_IN_TEXT = (
    {c: f"\\{c}" for c in "&%$#_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "ß": r"\ss{}"}
    | {
        "–": "--",
        "—": "---",
        "‘": "`",
        "’": "'",
        "“": "``",
        "”": "''",
        "§": r"\S{}",
        "ø": r"\o{}",
        "ł": r"\l{}",
    }
)
_IN_MATHEMATICS = {c: c for c in "<>|"} | {"−": "-", "′": "'", "″": "''", "°": r"{}^\circ", "·": r"\cdot "}
_IN_MATHEMATICS |= {"½": r"\frac12", "φ": r"\phi ", "√": r"\surd ", "ε": r"\varepsilon ", "…": r"\ldots "}
_IN_MATHEMATICS |= {"≲": r"\stackrel{<}{\sim}", "≳": r"\stackrel{>}{\sim}"}
_ACCENTS = dict(
    zip("\u0300\u0301\u0302\u0303\u0304\u0307\u0308\u030a\u030c\u0327", "`'^~=.\"rvc", strict=True)
)
# As in Markdown: no space inside either dollar and no digit after the second, so that prices stay text.
_FORMULA = re.compile(r"(?<!\\)\$(?=\S)([^$]*?[^\s\\$])\$(?!\d)")
_PAIR = re.compile(r"(?<!\\)\$([^$]*[^\\$])\$")
# Other spellings of what can be set.
_SPELLINGS = {
    r"\{\s*\\(rm|bf|it|sf|tt|cal)(?![A-Za-z])\s*([^{}]*)\}": r"{\\math\1{\2}}",
    r"\\(math(?:rm|bf|it|sf|tt|cal|bb))\s+([A-Za-z0-9])": r"\\\1{\2}",
    r"\\(textrm|mbox)(?![A-Za-z])": r"\\text",
    r"\\text(bf|it|sf|tt)(?![A-Za-z])": r"\\math\1",
    r"\\(boldsymbol|bm)(?![A-Za-z])": r"\\mathbf",
    r"\\[td]frac(?![A-Za-z])": r"\\frac",
    r"\\frac\s*([0-9])\s*([0-9])": r"\\frac{\1}{\2}",
    r"\\([Bb]igg?[lr]?|displaystyle|textstyle)(?![A-Za-z])": " ",
    r"\\[lr]?vert(?![A-Za-z])": "|",
    r"\\([lgn]e)(?![A-Za-z])": r"\\\1q",
    r"\\lesssim(?![A-Za-z])": "≲",
    r"\\gtrsim(?![A-Za-z])": "≳",
}
# LaTeX is stricter than matplotlib about what a script holds, and counts a prime as a superscript.
_SCRIPT_COMMAND = re.compile(rf"([_^]\s*)\\(?:math[a-z]+(?=\{{)|(?:{'|'.join(SYMBOLS.split())})(?![A-Za-z]))")
_UNSETTABLE = re.compile(r"[_^](?!\s*[{A-Za-z0-9+*-])|\^\s*\S\s*(_\s*\S\s*)?'|'(\s*_\s*\S\s*|\s+)['^]")


@cache
def _commands() -> dict[str, str]:
    codes = {name: convert_symbol(f"\\{name}") for name in reversed(SYMBOLS.split())}
    return {chr(int(code, 16)): f"\\{name} " for name, code in codes.items() if code} | _IN_MATHEMATICS


def _mathematics(character: str) -> str | None:
    """Return the TeX for a character within a formula, or None if it is not a mathematical one."""
    kind, plain = (
        unicodedata.decomposition(character).partition(" ")[0],
        unicodedata.normalize("NFKC", character),
    )
    if character in _commands() or (plain in _commands() and kind not in ("<sub>", "<super>")):
        return _commands().get(character) or _commands()[plain]
    if kind in ("<sub>", "<super>") and re.fullmatch(r"[\w+−=()]+", plain):
        return f"{{}}{'_' if kind == '<sub>' else '^'}{{{''.join(_formula(c) for c in plain)}}}"
    return None


def _letter(character: str) -> str:
    if character in _IN_TEXT:
        return _IN_TEXT[character]
    if formula := _mathematics(character):
        return f"${formula.strip()}$"
    if character.isspace() or character.isascii():
        return character if character.isascii() and character.isprintable() else " "
    base, *marks = list(unicodedata.normalize("NFD", character))
    if base.isascii() and len(marks) == 1 and marks[0] in _ACCENTS:
        return f"\\{_ACCENTS[marks[0]]}{{{base}}}"
    return f"[U+{ord(character):04X}]"


def _formula(source: str) -> str:
    source = re.sub(r"\\[A-Za-z]+", lambda command: _STAND_INS.get(command[0], command[0]), source)
    source = "".join(c if c.isascii() else _mathematics(c) or rf"{{\mbox{{{_letter(c)}}}}}" for c in source)
    # Some symbols are several tokens to LaTeX, so a script needs braces round them. Greek letters are one.
    return re.sub(rf"([_^])\s*(\\(?:{'|'.join(SIGNS.split())}))(?![A-Za-z])", r"\1{\2}", source)


def _as_letter(script: re.Match[str]) -> str:
    return script[1] + ("" if "\\math" in script[0] else "x")


def _is_formula(source: str) -> bool:
    from matplotlib.mathtext import MathTextParser

    known = set((SYMBOLS + COMMANDS).split()) | set(",;:! {}|%")
    rest = re.sub(r"\\([A-Za-z]+|.)", lambda command: "" if command[1] in known else "#", source)
    words = re.findall(r"\\text\s*(\{[A-Za-z0-9 .,;:()=+/-]*\})?", source)
    if re.search(r"[#%&\x00-\x1f]", rest) or not all(words):
        return False
    formula = _formula(source)
    if _UNSETTABLE.search(re.sub(r"(?<=[_^])\s*\{[^{}]*\}", "x", _SCRIPT_COMMAND.sub(_as_letter, formula))):
        return False
    try:
        MathTextParser("path").parse(_for_matplotlib(source))
    except (ValueError, RecursionError):
        return False
    return True


def _for_matplotlib(source: str) -> str:
    return "$" + _formula(source).replace(r"\mbox", r"\mathrm").replace("stackrel", "overset") + "$"


def _respelt(pair: re.Match[str]) -> str:
    """Rewrite a `$…$` match with the supported spellings of its commands.

    It is left alone unless it is plainly mathematics and the rewritten formula can be typeset.
    """
    source = pair[1]
    for spelling, plain in _SPELLINGS.items():
        source = re.sub(spelling, plain, source)
    return f"${source.strip()}$" if re.search(r"[\\_^]", pair[1]) and _is_formula(source.strip()) else pair[0]


def _pieces(text: str) -> Iterator[tuple[bool, str]]:
    """Split a text into prose and formulas, and yield (whether it is a formula, its source) for each."""
    for i, piece in enumerate(
        _FORMULA.split(_PAIR.sub(_respelt, unicodedata.normalize("NFC", " ".join(text.split()))))
    ):
        formula = i % 2 == 1 and _is_formula(piece)
        yield formula, f"${piece}$" if i % 2 and not formula else piece.replace(r"\$", "$")


def as_tex(text: str) -> str:
    """Convert a user's text to ASCII LaTeX that pdflatex compiles with no package."""
    return "".join(
        f"${_formula(s)}$" if formula else "".join(map(_letter, s)) for formula, s in _pieces(text)
    )


def as_html(text: str) -> Markup:
    """Convert a user's text to HTML. Formulas become MathML, which needs no script and no network."""
    return Markup("").join(Markup(convert(s)) if formula else escape(s) for formula, s in _pieces(text))


def as_label(text: str) -> str:
    """Convert a user's text to one that matplotlib can draw."""
    return "".join(_for_matplotlib(s) if formula else s.replace("$", r"\$") for formula, s in _pieces(text))


def as_markdown(text: str) -> str:
    """Convert a user's text to one line of Markdown that holds no markup but its formulas."""
    pieces = (
        f"${s.replace('<', '< ').replace('](', '] (')}$"
        if formula
        else re.sub(r"[][*_`#|\\]", r"\\\g<0>", html.escape(s, False))
        for formula, s in _pieces(text)
    )
    return "".join(pieces)
