"""Run the benchmarks, all or those named, and store their figures for the site."""

import json
import os
import platform
import subprocess
import sys
from importlib import import_module
from importlib.metadata import version
from pathlib import Path

from panel_mc.storage import write_atomically

FIGURES = Path(__file__).resolve().parents[2] / "nbs" / "guide" / "benchmarks.json"
# Each is the function of that name in the module named. They are imported only to be run.
BENCHMARKS = {
    "steps": "speed",
    "logit": "speed",
    "width": "speed",
    "start": "speed",
    "first_fit": "waits",
    "cereal": "waits",
    "scale": "scale",
    "scale_auto": "scale",
    "milp": "reach",
    "bootstrap": "coverage",
}
# These modules run by themselves, and store their figures beside their own pages.
APART = ("priced", "shelves", "lost_sales", "prices", "lift")


def machine() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = [line.split(":")[1].strip() for line in lines if line.startswith("model name")]
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numpy", "numba", "highspy"))
    processor = names[0] if names else platform.machine()
    return f"{os.cpu_count()} cores of {processor}; Python {platform.python_version()}, {libraries}"


def main() -> None:
    names = [*BENCHMARKS, *APART]
    if unknown := set(sys.argv[1:]) - set(names):
        sys.exit(f"No benchmark {', '.join(unknown)}. Choose from {', '.join(names)}.")
    for name in sys.argv[1:] or names:
        if name in APART:
            subprocess.run([sys.executable, "-m", f"tools.bench.{name}"], check=True)
            continue
        benchmark = getattr(import_module(f"tools.bench.{BENCHMARKS[name]}"), name)
        result = json.loads(
            json.dumps(benchmark()), parse_float=lambda text: float(f"{float(text):.7g}")
        )
        print(name, json.dumps(result, indent=1), flush=True)
        figures = json.loads(FIGURES.read_text()) if FIGURES.exists() else {}
        machines = figures.get("machines", {}) | {name: machine()}
        figures |= {"machines": machines, name: result}
        write_atomically(FIGURES, json.dumps(figures, indent=1) + "\n")


if __name__ == "__main__":
    main()
