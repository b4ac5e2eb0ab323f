"""The site's rules fire, its pages stay local, and nbdev's own site commands do no harm."""

import base64
import io
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from PIL import Image

from tools.build_site import keep_stops_with_formulas
from tools.website.notebooks import ROOT, page_names, split_options
from tools.website.offline import local_page, local_sheet
from tools.website.rules import notebook_faults

TEXTS = "#| fig-cap: A line\n#| fig-alt: It rises\n"


def code(source, inches=None):
    outputs = []
    if inches:
        picture = io.BytesIO()
        Image.new("1", (100 * inches, 10)).save(picture, "png", dpi=(100, 100))
        outputs = [{"data": {"image/png": base64.b64encode(picture.getvalue()).decode()}}]
    return {"cell_type": "code", "source": source, "outputs": outputs}


def prose(source):
    return {"cell_type": "markdown", "source": source}


def faults_of(folder, *cells, on_reading_path=True):
    path = folder / "page.ipynb"
    opening = [prose("# Title\n\n> Summary"), code("from shop import model, plot, pm, y")]
    path.write_text(json.dumps({"cells": [*opening, *cells]}))
    return list(notebook_faults(path, on_reading_path))


@pytest.mark.parametrize(
    ("cell", "fault"),
    [
        (code("#| fig-alt: It rises\nplot()", 5), "fig-cap"),
        (code("#| fig-cap: A line\nplot()", 5), "fig-alt"),
        (code(TEXTS + "plot()", 10), "10.0 inches"),
        (code("for x in y:\n    assert x"), "assert"),
        (code("from pytest import raises"), "pytest"),
        (code("#| code-fold: show\nmodel._weights"), "_weights"),
        (code("#| exports\n_helper()"), "_helper"),
        (code("#| code-fold: true\n#| code-summary: Solution\n[np.log(x) for x in y]"), "use np:"),
        (prose("words " * 200_000), "kB"),
    ],
)
def test_each_rule_fires(tmp_path, cell, fault):
    (found,) = faults_of(tmp_path, cell)
    assert fault in found


@pytest.mark.parametrize(("opening", "closing"), [(r"\(", r"\)"), ("", "")])
def test_a_stop_stays_with_its_formula(opening, closing):
    def formula(tex):
        return f'<span class="math inline">{opening}{tex}{closing}</span>'

    page = f"{formula('a')} is {formula('b = 1')}. So <span>c</span>,"
    kept = formula(r"b = 1\text{.}")
    assert keep_stops_with_formulas(page) == f"{formula('a')} is {kept} So <span>c</span>,"


@pytest.mark.parametrize("mark", ["hide", "exports", "echo: false", "code-summary: Check it"])
def test_an_example_cannot_lean_on_what_a_reader_would_not_copy(tmp_path, mark):
    example = code("plot(total)")
    assert not faults_of(tmp_path, code("total = 1"), example)
    (found,) = faults_of(tmp_path, code(f"#| {mark}\ntotal = 1"), example, on_reading_path=False)
    assert "use total:" in found


@pytest.mark.parametrize("source", ["for x in y:\n    %time plot(x)", "files = !ls", "%%sh\nls -l"])
def test_magics_are_no_fault(tmp_path, source):
    assert not faults_of(tmp_path, code(source))


def test_folded_hidden_and_exported_cells_are_free(tmp_path):
    check = "assert y._x"
    free = [code(f"#| {mark}\n{check}") for mark in ("hide", "export", "code-fold: true")]
    callout = [prose('::: {.callout-tip collapse="true"}'), code(check), prose(":::")]
    assert not faults_of(tmp_path, *free, *callout, code(TEXTS + "for _ in y: pm.__all__", 6))
    assert len(faults_of(tmp_path, *callout, code(check))) == 2
    assert not faults_of(tmp_path, code(check), on_reading_path=False)


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        (r"Figure 4: $\rho$ is #P", r"Figure 4: $\rho$ is #P"),
        (r'"$\rho$ and $\\nu$, \"so\""', r'$\rho$ and $\nu$, "so"'),
        (">-\n#|   two\n#|   lines", "two lines"),
        ('\n#|   - "a: b"\n#|   - c', ["a: b", "c"]),
    ],
)
def test_captions_are_read_as_they_were_meant(written, meant):
    options, rest = split_options(code(f"#| fig-cap: {written}\n#| echo: false\nplot()"))
    assert (options, rest) == ({"fig-cap": meant, "echo": False}, "plot()")


def test_what_quarto_takes_from_other_hosts_is_removed():
    remote = (
        '<script src="https://cdn.example/require.js/2.3.6/require.min.js" integrity="a"></script>'
        '<script src="https://cdn.example/jquery@3.5.1/dist/jquery.min.js"></script>'
        "<script data-relocate-top>define('jquery', [],function() {return 1;})</script>"
    )
    katex = '<script src="{}/katex.min.js"></script>'
    page = remote + katex.format("https://cdn.example/npm/katex@latest/dist")
    assert local_page(page, "../katex") == katex.format("../katex")
    fonts = "https://fonts.example/css2?family=Sans:wght@300;400"
    sheet = f'@import"{fonts}";a{{top:0}}@import url({fonts});@import "own.css";'
    assert local_sheet(sheet) == 'a{top:0}@import "own.css";'


def test_an_unknown_page_is_refused():
    assert page_names(ROOT / "nbs", ["nbs/api.ipynb", "index"]) == ["api", "index"]
    with pytest.raises(SystemExit, match="No such page: apy"):
        page_names(ROOT / "nbs", ["apy"])


@pytest.mark.parametrize("command", ["docs", "preview", "readme", "contributing"])
def test_nbdev_site_commands_change_nothing(tmp_path, command):
    (tmp_path / "nbs").mkdir()
    notebooks = "nbs/index.ipynb", "nbs/contributing.ipynb"
    for name in ("pyproject.toml", "README.md", "nbs/nbdev.yml", "nbs/_quarto.yml", *notebooks):
        shutil.copy(ROOT / name, tmp_path / name)

    def files():
        return {path: path.is_file() and path.read_bytes() for path in tmp_path.rglob("*")}

    before = files()
    # With nothing on the path, a command that got too far could not fetch or install anything.
    done = subprocess.run(
        [Path(sys.executable).with_name(f"nbdev-{command}")],
        cwd=tmp_path,
        env=os.environ | {"PATH": str(tmp_path / "nothing")},
        capture_output=True,
        text=True,
    )
    assert files() == before
    if command in ("docs", "preview"):
        assert done.returncode and "make docs" in done.stderr.splitlines()[-1]
    else:
        assert done.returncode == 0
