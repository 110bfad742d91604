"""Click's decorators, several at a time."""

from collections.abc import Callable

Command = Callable[..., None]
Option = Callable[[Command], Command]


def stacked(*options: Option) -> Option:
    """One decorator that acts as these would, written above a function in this order."""

    def decorate(command: Command) -> Command:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate
