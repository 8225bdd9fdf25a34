"""Whatever users write reaches LaTeX, HTML and spreadsheets as they meant it."""

import csv
import random
import shutil
import subprocess
from pathlib import Path

import pytest

from chmc_core.report.formats import write_csv, write_tex
from chmc_core.report.prose import COMMANDS, SYMBOLS, as_html, as_tex

needs_latex = pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")


@pytest.mark.parametrize(
    ("text", "tex"),
    [
        ("The mass $m_{H}$", "The mass $m_{H}$"),
        ("≈ ξ ∞", r"$\approx$ $\xi$ $\infty$"),
        ("$β_5 ≈ 2$", r"$\beta _5 \approx  2$"),
        (r"$U'_\Omega, m_\mathrm{H}^2, e^{-x}$", r"$U'_\Omega, m_\mathrm{H}^2, e^{-x}$"),
        (r"$ m_{\rm H} $ and $\tfrac12\big(x\big)$", r"$m_{\mathrm{H}}$ and $\frac{1}{2} (x )$"),
        (r"$a\lesssim 3$", r"$a\stackrel{<}{\sim} 3$"),
        ("Günther", r"G\"{u}nther"),
        ("costs $5 and $10", r"costs \$5 and \$10"),
        (r"$\unknown{x}$", r"\$\textbackslash{}unknown\{x\}\$"),
        ("$a_^$ {b}", r"\$a\_\textasciicircum{}\$ \{b\}"),
    ],
)
def test_latex(text, tex):
    assert as_tex(text) == tex


def test_html():
    assert "<msub><mi>m</mi>" in as_html("The mass $m_{H}$")
    assert "<b>" not in as_html(r"<b> $\text{<b>}$ $a<b>c$")


def compile_tables(folder, *tables):
    inputs = "".join(f"{path.read_text()}\\clearpage " for path in tables)
    (folder / "main.tex").write_text(rf"\documentclass{{article}}\begin{{document}}{inputs}\end{{document}}")
    command = ["pdflatex", "-no-shell-escape", "-interaction=nonstopmode", "-halt-on-error", "main"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout[-1500:]
    return (folder / "main.aux").read_text()


@needs_latex
@pytest.mark.slow
def test_pdflatex_compiles_any_caption(tmp_path):
    rng = random.Random(1)
    pieces = [
        *"$$$${}_^%&#~\\[]<>|' ,xy12",
        *"≈ξ∞β₅²³é中🙂−–′√⟨⟩ℏ°ΑΩ",
        r"\frac",
        r"\sqrt",
        r"\text{a b}",
        r"\left(",
    ]
    captions = ["".join(rng.choices(pieces, k=rng.randint(1, 12))) for _ in range(400)]
    captions += ["$" + "".join(rng.choices(pieces[4:], k=rng.randint(1, 5))) + "$" for _ in range(1500)]
    captions += [rf"$\{name}{{x}}{{y}}$ $x_\{name}$" for name in (SYMBOLS + COMMANDS).split()]
    captions += [chr(code) for code in (*range(0xA0, 0x180), *range(0x370, 0x400), *range(0x2000, 0x2300))]
    tables = [tmp_path / f"table_{i}.tex" for i in range(0, len(captions), 40)]
    for i, path in enumerate(tables):
        rows = [[as_tex(f"x {caption}")] for caption in captions[40 * i : 40 * i + 40]]
        write_tex(path, ["a"], rows, captions[40 * i])
        assert path.read_text().isascii()
    assert r"\newlabel{tab:table_40}" in compile_tables(tmp_path, *tables)


@needs_latex
def test_pdflatex_compiles_the_published_tables(tmp_path):
    tables = sorted(Path(__file__).parents[2].glob("results/published/tables/*.tex"))
    assert len(tables) == 2
    compile_tables(tmp_path, *tables)


def test_a_spreadsheet_runs_no_text(tmp_path):
    texts = ["=1+1", "@SUM(A1)", "+A1", "-2+3", " =1", "\t=1", "-0.099(3)", "-0.16(1)(2)", "a=b"]
    write_csv(tmp_path / "a.csv", [{"text": text, "number": -1.5} for text in texts])
    with (tmp_path / "a.csv").open(newline="") as file:
        rows = list(csv.DictReader(file))
    assert [row["text"] for row in rows] == ["'" + text for text in texts[:6]] + texts[6:]
    assert {row["number"] for row in rows} == {"-1.5"}
