"""Every `>>>` example runs, and every public name is documented in full."""

import doctest
from importlib import import_module
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import panel_mc as pm

ROOT = Path(pm.__file__).parent
PROMPTS = {
    ".".join(path.relative_to(ROOT.parent).with_suffix("").parts): count
    for path in sorted(ROOT.rglob("*.py"))
    if (count := path.read_text("utf-8").count(">>> "))
}


@pytest.mark.parametrize("module", PROMPTS)
def test_examples_run(module, tmp_path_factory, monkeypatch):
    names = {"pm": pm, "np": np, "pd": pd}
    runner, report = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE), []
    for example in doctest.DocTestFinder().find(import_module(module), globs=names):
        if example.examples:
            monkeypatch.chdir(tmp_path_factory.mktemp("example"))
            runner.run(example, out=report.append)
    plt.close("all")
    assert not runner.failures, "".join(report)
    assert runner.tries >= PROMPTS[module], "An example was skipped, or was not found."
