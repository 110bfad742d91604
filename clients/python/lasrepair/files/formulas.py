"""Keeps a spreadsheet from running a cell of a CSV list as a formula."""

import re

# These begin as a formula does, but call and refer to nothing.
_HARMLESS = "|".join(
    (
        r"[-+][\d.,]+([eE][-+]?\d+)? ?([a-zA-Z%°]\w*)?",  # a number, perhaps with its unit
        r"\+[\d ().-]+",  # a telephone number
        r"-[\d .,:]+",  # an offset, or digits in groups
        r"@[\w.]*",  # a handle
        r"[-+]+",  # a placeholder
    )
)
# The report's script uses this pattern too, so it keeps to what JavaScript understands.
FORMULA = re.compile(rf"^'*[ \t\r\n]*(?!({_HARMLESS})(?![\s\S]))[-+=@]", re.ASCII)


def guard(value: str) -> str:
    """Put an apostrophe before a formula. One that has some already gets one more."""
    return "'" + value if FORMULA.match(value) else value


def unguard(value: str) -> str:
    return value[1:] if value.startswith("'") and FORMULA.match(value) else value
