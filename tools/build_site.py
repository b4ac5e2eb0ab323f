"""Render the notebooks as the site in _site/. No notebook is run, and the site works offline."""

import argparse
import re
import shutil
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from tools.website.notebooks import ROOT, SITE, module_of, page_names, read_cells
from tools.website.offline import copy_katex, local_page, local_sheet
from tools.website.staging import stage

TITLE_BLOCK = re.compile(r'<header id="title-block-header".*?</header>', re.S)
STOP_AFTER_FORMULA = re.compile(r'(<span class="math inline">[^<]*?)(\\\))?</span>([.,;:])')


def render(pages: Path) -> list[str]:
    """Render the staged pages, and return what the renderer complains of."""
    if shutil.which("quarto"):
        subprocess.run(["quarto", "render"], cwd=pages, check=True)
        return []
    command = ["smalldocs", "render", "--quiet"]
    done = subprocess.run(command, cwd=pages, capture_output=True, text=True)
    # These two options are for Quarto, and ask for what smalldocs does anyway.
    harmless = re.compile("output-file|html-math-method")
    if done.returncode:
        sys.exit(done.stderr)
    return [line for line in done.stderr.splitlines() if not harmless.search(line)]


def keep_stops_with_formulas(html: str) -> str:
    """Move a stop into the formula before it, since a browser may break the line between them."""
    return STOP_AFTER_FORMULA.sub(r"\1\\text{\3}\2</span>", html)


def finish_page(notebook: Path, name: str) -> None:
    """Name the page's module under its title, offer its notebook, and keep it local."""
    page = SITE / f"{name}.html"
    shutil.copy(notebook, page.parent)
    module = module_of(read_cells(notebook))
    parts = [f"Module <code>{module}</code>"] if module else []
    parts.append(f'<a href="{notebook.name}" download>Download this notebook</a>')
    line = f'<p class="page-source">{" · ".join(parts)}</p>'
    html = TITLE_BLOCK.sub(lambda title: title[0] + line, page.read_text("utf-8"), count=1)
    html = keep_stops_with_formulas(html)
    page.write_text(local_page(html, "../" * name.count("/") + "katex"), "utf-8")


def build(source: Path, names: list[str]) -> None:
    with TemporaryDirectory() as folder:
        pages = Path(folder, "pages")
        stage(source, pages, names)
        shutil.copy(ROOT / "_quarto.yml", pages)
        complaints = render(pages)
        shutil.rmtree(SITE, ignore_errors=True)
        shutil.move(pages / "_site", SITE)
    for name in page_names(source):
        finish_page(source / f"{name}.ipynb", name)
    for embedded in source.rglob("[!_]*.html"):
        shutil.copy(embedded, SITE / embedded.relative_to(source))
    for sheet in SITE.rglob("*.css"):
        sheet.write_text(local_sheet(sheet.read_text("utf-8")), "utf-8")
    copy_katex(ROOT / ".katex_cache", SITE / "katex")
    if complaints:
        sys.exit("\n".join(["The site was built, with faults:", *complaints]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pages", nargs="*", help="only these, as guide/limits; the rest are titles")
    parser.add_argument(
        "--source", type=Path, default=ROOT / "nbs", help="the notebooks (default: nbs)"
    )
    arguments = parser.parse_args()
    build(arguments.source, page_names(arguments.source, arguments.pages))
    print("The site is in _site/. Serve it with: python3 -m http.server -d _site")


if __name__ == "__main__":
    main()
