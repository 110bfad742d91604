"""Failures that a caller can act on. Each message is one line: the cause, then the way out.

Messages reach logs and job records, so they never hold a cell's value or a secret.
"""


class ServiceError(Exception):
    """The base of all expected failures."""


class InvalidInputError(ServiceError):
    """The request is wrong, whatever the server's state."""


class NotFoundError(ServiceError):
    """The job or model does not exist, or is not the caller's."""


class UnauthenticatedError(ServiceError):
    """The caller's token is missing or unknown."""


class NotAllowedError(ServiceError):
    """The operator does not allow what was asked."""


class PreconditionError(ServiceError):
    """Something must be installed, configured or finished first."""


class DiskFullError(PreconditionError):
    """Something must be deleted first."""


class LimitError(ServiceError):
    """The input is past a stated limit, so a retry will not help."""


class BusyError(ServiceError):
    """The server is saturated; a later retry may succeed."""


class UnavailableError(ServiceError):
    """Something that the server depends on cannot be reached; a retry may succeed."""


class DataLossError(ServiceError):
    """Stored data is damaged."""


class CancelledError(ServiceError):
    """The caller cancelled the work, or its deadline passed."""
