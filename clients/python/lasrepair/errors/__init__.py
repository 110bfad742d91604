"""What the SDK and the file formats raise. A message is one line: the cause, then the way out."""


class LasRepairError(Exception):
    """The base of all expected failures."""


class InputError(LasRepairError, ValueError):
    """A table, file or setting is wrong or past a limit, so a retry will not help."""


class NotFoundError(LasRepairError, LookupError):
    """The job or model does not exist, or is not the caller's."""


class AccessError(LasRepairError):
    """The server refused the credentials, or its operator does not allow what was asked."""


class PreconditionError(LasRepairError):
    """Something must be installed, configured or finished first."""


class UnavailableError(LasRepairError):
    """A server is down, busy or too slow. A later retry may succeed."""


class CancelledError(LasRepairError):
    """The job was cancelled."""


class ServerError(LasRepairError):
    """The server failed in a way that only its operator can look into."""
