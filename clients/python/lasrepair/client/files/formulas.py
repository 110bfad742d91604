"""Keeps a spreadsheet from running a cell of a CSV list as a formula."""

import re

_SIGNED = re.compile(r"'*\s*([-+=@].*)", re.DOTALL)
# These begin as a formula does, but call and refer to nothing.
_HARMLESS = re.compile(
    r"""[-+][\d.,]++([eE][-+]?\d+)?\ ?[\w%°]*+  # a number, perhaps with its unit
      | \+[\d\ ().-]+                           # a telephone number
      | -[\d\ .,:]+                             # an offset, or digits in groups
      | @[\w.]*                                 # a handle
      | [-+]+                                   # a placeholder""",
    re.VERBOSE,
)


def guard(value: str) -> str:
    """Put an apostrophe before a formula. One that has some already gets one more."""
    return "'" + value if _is_formula(value) else value


def unguard(value: str) -> str:
    return value[1:] if value.startswith("'") and _is_formula(value) else value


def _is_formula(value: str) -> bool:
    signed = _SIGNED.match(value)
    return signed is not None and not _HARMLESS.fullmatch(signed[1])
