"""Fail unless panel_mc/ is exactly what the notebooks export."""

import shutil
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

ROOT = Path(__file__).resolve().parents[1]


def modules(root: Path) -> dict[str, bytes]:
    return {
        str(path.relative_to(root)): path.read_bytes() for path in root.glob("panel_mc/**/*.py")
    }


def main() -> None:
    # Exporting in place would touch every module, and so throw away Numba's cache.
    with TemporaryDirectory() as name:
        copy = Path(name)
        shutil.copytree(ROOT / "nbs", copy / "nbs")
        shutil.copy(ROOT / "pyproject.toml", copy)
        subprocess.run(["nbdev-export"], cwd=copy, check=True)
        fresh, committed = modules(copy), modules(ROOT)
    if stale := sorted(
        path for path in fresh | committed if fresh.get(path) != committed.get(path)
    ):
        sys.exit(f"Not as the notebooks export them: {', '.join(stale)}. Run: make export")
    print(f"The export is current: {len(fresh)} modules.")


if __name__ == "__main__":
    main()
