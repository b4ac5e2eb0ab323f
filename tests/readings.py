"""Read as the command line does, and follow the advice of a message."""

import io
import re
import shlex
import warnings
from functools import cache

import pandas as pd

import panel_mc as pm
from panel_mc.cli.main import build_parser
from panel_mc.cli.reading import read

parser = cache(build_parser)


def frame(text):
    return text and pd.read_csv(io.StringIO(text), dtype=str, keep_default_na=False)


def attempt(path, flags=()):
    """The panel, or None if the file is refused; and all that was said."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            panel = read(parser().parse_args(["inspect", str(path), *map(str, flags)]))
        except pm.PanelError as error:
            return None, [str(error)]
    return panel, [str(warning.message) for warning in caught]


def remedies(message):
    """Each set of flags that a message proposes with its values."""
    found = re.findall(r"(?<!=) \((--(?:[^()']|'[^']*')*)\)", message)
    return [shlex.split(flags) for flags in found]


def brief(panel):
    """Transactions as "customer:chosen<offered"."""
    return [
        f"{'' if who is None else who}:{'' if chosen == panel.no_purchase else chosen}"
        f"<{'|'.join(map(str, offered))}"
        for who, chosen, offered in panel.records()
    ]
