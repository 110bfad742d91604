"""Excel's `_xHHHH_`, which stands in a cell's text for a character that XML cannot carry."""

import re

_CODE = "x[0-9A-Fa-f]{4}"
_ESCAPES = re.compile(f"(?:_{_CODE}_)+")
_UNFIT = "\0-\x08\x0b-\x1f\ufffe\uffff"
# An underscore is escaped where it would start an escape, also one that the next escape ends.
_NEEDS_ESCAPE = re.compile(f"[{_UNFIT}]|_(?={_CODE}[_{_UNFIT}])")


def escaped(text: str) -> str:
    return _NEEDS_ESCAPE.sub(lambda found: f"_x{ord(found[0]):04X}_", text)


def unescaped(text: str) -> str:
    return _ESCAPES.sub(_characters, text) if "_x" in text else text


def _characters(escapes: re.Match[str]) -> str:
    try:
        return bytes.fromhex(re.sub("[_x]", "", escapes[0])).decode("utf-16-be")
    except UnicodeError:  # half of a surrogate pair
        return escapes[0]
