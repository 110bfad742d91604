"""The size of a page, for the RPCs that list things."""

_DEFAULT, _MOST = 100, 1000


def page_size(asked: int) -> int:
    return min(asked or _DEFAULT, _MOST)
