"""The word that the package is compiling comes once, and only when it is true."""

import os
import subprocess
import sys

TWO_KERNELS = """
import gc
import numpy as np
from panel_mc.engine.bitsets import distinct_rows
from panel_mc.engine.lattice import _backward
distinct_rows(np.zeros((2, 1), np.int64))
_backward(*np.zeros((3, 1), np.uint32), np.ones(1), np.ones(1))
assert gc.isenabled()
"""


def errors_of(cache, quiet=""):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(cache), "PANEL_MC_QUIET": quiet}
    command = [sys.executable, "-c", TWO_KERNELS]
    done = subprocess.run(command, env=environment, capture_output=True, text=True, check=True)
    assert done.stdout == ""
    return done.stderr.splitlines()


def test_compiling_is_announced_once_and_not_from_the_cache(tmp_path):
    (line,) = errors_of(tmp_path)
    assert "is compiling" in line and "Later runs reuse" in line
    assert errors_of(tmp_path) == []


def test_the_announcement_can_be_turned_off(tmp_path):
    assert errors_of(tmp_path, quiet="1") == [] and any(tmp_path.rglob("*.nbi"))
