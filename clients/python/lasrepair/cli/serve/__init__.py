"""`lasrepair serve`: each service's flags, and the process that runs one or all of them."""

from lasrepair.cli.serve.command import serve

__all__ = ["serve"]
