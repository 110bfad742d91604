"""The largest groups of like changes, as lines of a repair's summary."""

from collections.abc import Sequence
from itertools import groupby

from lasrepair.cli.summary import counted, say
from lasrepair.report.grouping import Group, Section
from lasrepair.report.grouping.groups import excerpt

# A label that confirms a cell tells its author nothing new, so that section is left out.
_GROUPS_SHOWN = {Section.WRITTEN: 5, Section.SUGGESTED: 3, Section.FLAGGED: 3}


def say_groups(groups: Sequence[Group], names: Sequence[str]) -> None:
    """`groups` are in the order of `Grouping.groups`."""
    for section, members in groupby(groups, lambda group: group.section):
        if section not in _GROUPS_SHOWN:
            continue
        found, shown = list(members), _GROUPS_SHOWN[section]
        say(f"{section.heading}:")
        for group in found[:shown]:
            name = excerpt(names[group.column])
            say(f"  {counted(group.count, 'cell')} of {name}: {_described(group)}")
        if rest := found[shown:]:
            cells = counted(sum(group.count for group in rest), "cell")
            say(f"  and {counted(len(rest), 'more group')}, of {cells}")


def _described(group: Group) -> str:
    example = _quoted(group.old)
    if group.section.has_new_value:
        example += f" to {_quoted(group.new)}"
    if group.is_uniform:
        return example
    return f"{group.description}, such as {example if group.old else _quoted(group.new)}"


def _quoted(text: str) -> str:
    return f'"{text}"' if text else "blank"
