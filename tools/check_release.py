"""Install the last commit as a wheel and from a git URL, and use each outside the checkout."""

import json
import os
import subprocess
import sys
import venv
from pathlib import Path
from tempfile import TemporaryDirectory

ROOT = Path(__file__).resolve().parents[1]
NOTEBOOK_TOOLS = {"nbdev", "ipython", "jupyterlab", "smalldocs", "pytest"}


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


def main() -> None:
    with TemporaryDirectory() as name:
        run("git", "clone", ROOT, Path(name, "source"))
        run(sys.executable, "-m", "build", "--outdir", name, Path(name, "source"))
        sources = {"wheel": str(next(Path(name).glob("*.whl"))), "git": f"git+{ROOT.as_uri()}"}
        for kind, requirement in sources.items():
            for read_only in (False, True):
                try_install(requirement, Path(name, f"{kind}-{read_only}"), read_only)
                print(
                    f"The {kind} install works, {'read-only' if read_only else 'writable'}.",
                    flush=True,
                )


if __name__ == "__main__":
    main()
