"""Render the executed notebooks in _build/ as the site in _site/, with KaTeX served locally."""

import os
import re
import shutil
import subprocess
import sys
import tarfile
from contextlib import chdir
from pathlib import Path

from nbdev.serve import proc_nbs

ROOT = Path(__file__).resolve().parents[1]
BUILD, SITE = ROOT / "_build", ROOT / "_site"
KATEX = "0.16.11"
KATEX_FILES = re.compile(
    r"package/(LICENSE|dist/(katex\.min\.|contrib/auto-render\.min|fonts/.*woff2))"
)


def copy_katex() -> None:
    archive = ROOT / ".venv" / f"katex-{KATEX}.tgz"
    if not archive.exists():
        if not shutil.which("npm"):
            sys.exit("The site needs npm once, to fetch KaTeX. Install Node.js.")
        subprocess.run(
            ["npm", "pack", "--silent", f"katex@{KATEX}"], cwd=archive.parent, check=True
        )
    with tarfile.open(archive) as package:
        for member in package:
            if KATEX_FILES.match(member.name) and (content := package.extractfile(member)):
                target = SITE / "katex" / re.sub("^package/(dist/)?", "", member.name)
                target.parent.mkdir(parents=True, exist_ok=True)
                target.write_bytes(content.read())


def stay_local() -> None:
    for page in SITE.rglob("*.html"):
        local = Path(os.path.relpath(SITE / "katex", page.parent)).as_posix()
        page.write_text(
            re.sub(r"https://[^\"']*/katex@[^/]*/dist", local, page.read_text("utf-8")), "utf-8"
        )
    # The themes ask a web service for their fonts, and fall back on the reader's own.
    for sheet in SITE.rglob("*.css"):
        sheet.write_text(
            re.sub(r"@import url\([\"']?https:[^)]*\);", "", sheet.read_text("utf-8")), "utf-8"
        )


def render(pages: Path) -> None:
    if shutil.which("quarto"):
        subprocess.run(["quarto", "render"], cwd=pages, check=True)
        return
    command = ["smalldocs", "render", "--quiet"]
    done = subprocess.run(command, cwd=pages, capture_output=True, text=True)
    # These two options are for Quarto, and ask for what smalldocs does anyway.
    harmless = re.compile("output-file|html-math-method")
    complaints = [line for line in done.stderr.splitlines() if not harmless.search(line)]
    if complaints or done.returncode:
        sys.exit("\n".join(complaints))


def main() -> None:
    # The command nbdev-proc-nbs would also try to download Quarto and install it with sudo.
    with chdir(BUILD):
        pages = proc_nbs(n_workers=0)
    shutil.copy(ROOT / "_quarto.yml", pages)
    render(pages)
    shutil.rmtree(SITE, ignore_errors=True)
    shutil.move(pages / "_site", SITE)
    copy_katex()
    stay_local()
    print("The site is in _site/. Serve it with: python3 -m http.server -d _site")


if __name__ == "__main__":
    main()
