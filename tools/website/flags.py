"""The command line's reference as Markdown, from its parser."""

import argparse
import re
from textwrap import dedent

from panel_mc.cli.main import build_parser
from panel_mc.cli.reading import add_reading

IN_EVERY_COMMAND = ("help", "quiet")


def groups_of(parser: argparse.ArgumentParser) -> dict[str, list[argparse.Action]]:
    """A parser's arguments by title. argparse has no public way to list them."""
    groups = {
        str(group.title): [
            action for action in group._group_actions if action.dest not in IN_EVERY_COMMAND
        ]
        for group in parser._action_groups
    }
    return {title: actions for title, actions in groups.items() if actions}


def spelling(action: argparse.Action) -> str:
    """An argument as it is typed, such as `-o`, `--output FILE`."""
    value = action.metavar or action.dest.upper()
    if isinstance(value, tuple):
        value = " ".join(value)
    if action.choices and not action.metavar:
        value = "{" + ",".join(action.choices) + "}"
    value = {"?": f"[{value}]", "+": f"{value} ..."}.get(str(action.nargs), value)
    *others, last = action.option_strings or [""]
    typed = last if action.nargs == 0 else f"{last} {value}".strip()
    return ", ".join(f"`{name}`" for name in [*others, typed])


def listing(actions: list[argparse.Action]) -> str:
    lines = []
    for action in actions:
        # As code, or the renderer would curl the quotes and join the dashes.
        purpose = re.sub(r"(?<!\w)'[^']*'|--[a-z-]+", r"`\g<0>`", action.help or "")
        needed = " (required)" if action.required and action.option_strings else ""
        lines.append(f"- {spelling(action)}{needed}: {purpose}")
    return "\n".join(lines)


def flags() -> str:
    """Each command with its examples and flags, and then once those that read a file."""
    reader = argparse.ArgumentParser()
    add_reading(reader)
    shared = groups_of(reader)
    (commands,) = groups_of(build_parser())["positional arguments"]
    overview, blocks = ["| Command | Purpose |", "| --- | --- |"], []
    for name, parser in dict(commands.choices or {}).items():
        overview.append(f"| [`{name}`](#{name}) | {parser.description} |")
        examples = dedent(parser.epilog.removeprefix("examples:\n"))
        blocks += [f"## {name}", f"```sh\n{examples}\n```"]
        groups = groups_of(parser)
        own = groups.pop("positional arguments", []) + groups.pop("options", [])
        blocks.append(listing(own))
        for title, actions in groups.items():
            if title not in shared:
                blocks += [f"**{title.capitalize()}**", listing(actions)]
        if groups.keys() & shared:
            blocks.append("It also takes the flags for [reading a file](#reading-a-file).")
    blocks.append("## Reading a file")
    for title, actions in shared.items():
        blocks += [f"**{title.capitalize()}**", listing(actions)]
    return "\n\n".join(["\n".join(overview), *blocks])
