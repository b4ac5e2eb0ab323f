"""Cut a rendered site's ties to other hosts."""

import re
import shutil
import subprocess
import sys
import tarfile
from pathlib import Path

KATEX = "0.16.11"
KATEX_FILES = re.compile(
    r"package/(LICENSE|dist/(katex\.min\.|contrib/auto-render\.min|fonts/.*woff2))"
)
KATEX_HOST = re.compile(r"https://[^\"']*/katex@[^/]*/dist")
# Quarto adds these to any page with a table, in case it is a widget. None of ours is.
WIDGET_SCRIPTS = re.compile(
    r"<script[^>]*\bsrc=\"https://[^\"]*/(require|jquery)(\.min)?\.js\"[^>]*>\s*</script>"
    r"|<script[^>]*>define\('jquery'[^<]*</script>"
)
# Both `@import url("https://...");` and the minified `@import"https://...";`.
FONT_IMPORT = re.compile(r"""@import\s*(url\(\s*["']?https:[^)]*\)|(["'])https:.*?\2)\s*;?""")


def copy_katex(cache: Path, target: Path) -> None:
    archive = cache / f"katex-{KATEX}.tgz"
    if not archive.exists():
        if not shutil.which("npm"):
            sys.exit("The site needs npm once, to fetch KaTeX. Install Node.js.")
        cache.mkdir(exist_ok=True)
        subprocess.run(["npm", "pack", "--silent", f"katex@{KATEX}"], cwd=cache, check=True)
    with tarfile.open(archive) as package:
        for member in package:
            if KATEX_FILES.match(member.name) and (content := package.extractfile(member)):
                path = target / re.sub("^package/(dist/)?", "", member.name)
                path.parent.mkdir(parents=True, exist_ok=True)
                path.write_bytes(content.read())


def local_page(html: str, katex: str) -> str:
    """A page that takes KaTeX from the folder `katex`, and no script from elsewhere."""
    return WIDGET_SCRIPTS.sub("", KATEX_HOST.sub(katex, html))


def local_sheet(css: str) -> str:
    """A theme that uses the reader's own fonts, as it would when its web service is down."""
    return FONT_IMPORT.sub("", css)
