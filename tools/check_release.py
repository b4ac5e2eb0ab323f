"""Install the last commit in several ways, and use each outside the checkout.

With no argument: as a wheel and from git, and at the lowest versions that settings.ini allows.
Arguments pick among `wheel`, `git` and `lowest`, or name another Python to install it for.
"""

import json
import os
import shutil
import subprocess
import sys
import venv
from configparser import ConfigParser
from pathlib import Path
from tempfile import TemporaryDirectory

ROOT = Path(__file__).resolve().parents[1]
NOTEBOOK_TOOLS = {"nbdev", "ipython", "jupyterlab", "smalldocs", "pytest"}
CHECKS, EXTRAS = ("wheel", "git", "lowest"), ("data", "dask")


def run(*command: object, **options: object) -> str:
    done = subprocess.run(list(map(str, command)), text=True, capture_output=True, **options)
    if done.returncode:
        sys.exit(f"{' '.join(map(str, command))} failed:\n{done.stdout}{done.stderr}")
    return done.stdout


def try_install(requirement: str, folder: Path, read_only: bool) -> None:
    environment, home, work = folder / "env", folder / "home", folder / "work"
    venv.create(environment, with_pip=True)
    home.mkdir()
    work.mkdir()
    pip = environment / "bin" / "pip"
    run(pip, "install", "--constraint", ROOT / "requirements.lock", requirement)
    installed = {
        package["name"].lower() for package in json.loads(run(pip, "list", "--format=json"))
    }
    assert not installed & NOTEBOOK_TOOLS, "a notebook tool is a runtime requirement"
    (package,) = environment.glob("lib/*/site-packages/panel_mc")
    assert (package / "py.typed").exists()

    command: list[object] = [environment / "bin" / "panel-mc"]
    if read_only:
        run("chmod", "-R", "a-w", environment, home)
        if os.geteuid() == 0:  # root ignores permissions until it gives up that power
            command = [
                "setpriv",
                "--bounding-set=-dac_override",
                "--inh-caps=-dac_override",
                *command,
            ]
    options = {"cwd": work, "env": {"PATH": os.defpath, "HOME": str(home)}}
    try:
        run(*command, "simulate", "--revenues", "revenues.csv", **options)
        run(*command, "fit", "sales.csv", "-o", "model.json", **options)
        shares = json.loads(run(*command, "predict", "model.json", "--format=json", **options))
        best = run(*command, "recommend", "model.json", "--revenues", "revenues.csv", **options)
    finally:
        run("chmod", "-R", "u+w", environment, home)
    assert abs(sum(row["population"] for row in shares) - 1) < 1e-9 and "smoothie" in best
    assert any(folder.rglob("*.nbi")) != read_only, "compiled code is cached only where it can be"


def lowest_versions() -> list[str]:
    """Every requirement that a user may install, pinned to its floor."""
    config = ConfigParser(default_section="unused")
    config.read(ROOT / "settings.ini", encoding="utf-8")
    declared = [config["DEFAULT"]["requirements"], *(config["extras"][name] for name in EXTRAS)]
    requirements = " ".join(declared).split()
    assert all(">=" in requirement for requirement in requirements), "a requirement has no floor"
    return [requirement.replace(">=", "==") for requirement in requirements]


def try_uses(python: str, requirements: list[object], folder: Path) -> str:
    """Install for `python`, run release_uses.py, and return the version of Python."""
    run(python, "-m", "venv", folder)
    installed = folder / "bin" / "python"
    run(installed, "-m", "pip", "install", "--no-compile", "--prefer-binary", *requirements)
    bare = {"PATH": os.defpath, "HOME": str(folder), "MPLBACKEND": "Agg"}
    output = run(installed, ROOT / "tools" / "release_uses.py", cwd=folder, env=bare)
    assert "Running HiGHS" not in output, "the solver writes to standard output"
    return run(installed, "--version").strip()


def main() -> None:
    checks = sys.argv[1:] or CHECKS
    if unknown := [check for check in checks if check not in CHECKS and not shutil.which(check)]:
        sys.exit(f"{unknown[0]} is neither a Python nor one of {', '.join(CHECKS)}.")
    with TemporaryDirectory() as name:
        run("git", "clone", ROOT, Path(name, "source"))
        run(sys.executable, "-m", "build", "--outdir", name, Path(name, "source"))
        wheel = next(Path(name).glob("*.whl"))
        sources = {"wheel": str(wheel), "git": f"git+{ROOT.as_uri()}"}
        for number, check in enumerate(checks):
            folder = Path(name, str(number))
            if check in sources:
                for access in ("writable", "read-only"):
                    try_install(sources[check], folder / access, access == "read-only")
                    print(f"The {check} install works, {access}.", flush=True)
            elif check == "lowest":
                python = try_uses(sys.executable, [wheel, *lowest_versions()], folder)
                print(f"The lowest declared versions work, on {python}.", flush=True)
            else:
                locked = [
                    "--constraint",
                    ROOT / "requirements.lock",
                    f"{wheel}[{','.join(EXTRAS)}]",
                ]
                print(f"The locked versions work on {try_uses(check, locked, folder)}.", flush=True)


if __name__ == "__main__":
    main()
