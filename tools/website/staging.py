"""Turn the notebooks into what Quarto and smalldocs both render in the same way."""

import json
import shutil
from pathlib import Path

from nbdev.processors import FilterDefaults
from nbdev.serve_drv import exec_nb

from tools.website.notebooks import TEXT_OPTIONS, Cell, page_names, pictures, split_options

PIXELS_PER_INCH = 110
ATTRIBUTE_SAFE = str.maketrans('"{}', "'()")


def link_pictures(cell: Cell, stem: Path) -> None:
    """Save a cell's pictures as files, and show them as Markdown figures.

    smalldocs would print a cell's own caption literally, with no code or mathematics.
    """
    for place, picture in enumerate(list(pictures(cell))):
        path = stem.with_name(f"{stem.name}-{place}.{picture.suffix}")
        path.write_bytes(picture.content)
        alt, width = picture.alt.translate(ATTRIBUTE_SAFE), round(PIXELS_PER_INCH * picture.inches)
        figure = f'![{picture.caption}]({path.name}){{fig-alt="{alt}" width="{width}"}}'
        picture.output["data"] = {"text/markdown": figure}
        picture.output["metadata"] = {}


def flatten_options(cell: Cell) -> None:
    """Put each option on one line, as nbdev needs, and quote its text, as YAML needs."""
    options, code = split_options(cell)
    lines = [
        f"#| {key}: {json.dumps(value, ensure_ascii=False)}"
        if key in TEXT_OPTIONS or not isinstance(value, str)
        else f"#| {key}: {value}"
        for key, value in options.items()
        if key not in ("fig-cap", "fig-alt")
    ]
    cell["source"] = "\n".join([*lines, code])


def stage(source: Path, target: Path, wanted: list[str]) -> None:
    """Copy `source` to `target` with its notebooks processed. Those not wanted keep a title."""
    shutil.copytree(source, target, ignore=shutil.ignore_patterns(".*", "stored"))
    for name in page_names(target):
        path = target / f"{name}.ipynb"
        notebook = json.loads(path.read_text("utf-8"))
        if name not in wanted:
            del notebook["cells"][1:]
        for number, cell in enumerate(notebook["cells"], 1):
            if cell["cell_type"] == "code":
                link_pictures(cell, path.with_name(f"{path.stem}-{number}"))
                flatten_options(cell)
        path.write_text(json.dumps(notebook), "utf-8")
        exec_nb(path, path, FilterDefaults)
