"""What MkDocs does beyond the usual: it sets mathematics as MathML, and takes in the published results."""

import html
import re
from pathlib import Path

from latex2mathml.converter import convert
from mkdocs.structure.files import File

ROOT = Path(__file__).parents[1]
BESIDE_THE_DOCS = "results/published", "config"  # the folders that pages link to
_FORMULA = re.compile(r'<(span|div) class="arithmatex">\\[([](.*?)\\[])]</\1>', re.DOTALL)
# The pages write simple symbols as plain text, such as N_t or U^q, so that they stay readable as files.
_SCRIPT = re.compile(r"(?<![A-Za-z0-9]{2})(?<=[A-Za-zΑ-ω⟩¹)])([_^])(N_t|[HZ],R|[A-Za-zΑ-ω0-9]+)")
_NOT_PROSE = re.compile(r"(<code\b.*?</code>|<math\b.*?</math>|<[^>]*>)", re.DOTALL)


def on_files(files, config):
    for folder in BESIDE_THE_DOCS:
        for path in sorted((ROOT / folder).rglob("*.*")):
            if path.suffix not in (".md", ".pyc"):
                files.append(File(path.relative_to(ROOT).as_posix(), str(ROOT), config.site_dir, False))
    return files


def on_page_markdown(markdown, **_):
    """In the repository those folders lie beside docs/, and in the site within it."""
    return re.sub(rf"\]\(\.\./({'|'.join(BESIDE_THE_DOCS)})/", r"](\1/", markdown)


def on_page_content(content, **_):
    """MathML needs no script and no network."""

    def typeset(found):
        formula = convert(html.unescape(found[2]), display="block" if found[1] == "div" else "inline")
        return f'<div style="overflow-x: auto">{formula}</div>' if found[1] == "div" else formula

    pieces = _NOT_PROSE.split(_FORMULA.sub(typeset, content))
    pieces[::2] = map(with_scripts, pieces[::2])
    return "".join(pieces)


def with_scripts(prose):
    """Lower what follows the underscore of a one-letter symbol, and raise what follows its caret."""

    def script(found):
        tag = "sub" if found[1] == "_" else "sup"
        return f"<{tag}>{with_scripts(found[2])}</{tag}>"

    return _SCRIPT.sub(script, prose)
