"""The one place where failures and gRPC status codes meet."""

import errno
import logging
from typing import cast

import grpc
from grpc import StatusCode

from lasrepair.serving import errors
from lasrepair.v1.table import TableError

_CODES: dict[type[Exception], StatusCode] = {
    errors.InvalidInputError: StatusCode.INVALID_ARGUMENT,
    errors.NotFoundError: StatusCode.NOT_FOUND,
    errors.UnauthenticatedError: StatusCode.UNAUTHENTICATED,
    errors.NotAllowedError: StatusCode.PERMISSION_DENIED,
    errors.PreconditionError: StatusCode.FAILED_PRECONDITION,
    # Not RESOURCE_EXHAUSTED, so that the code alone says whether to try again.
    errors.LimitError: StatusCode.OUT_OF_RANGE,
    errors.BusyError: StatusCode.RESOURCE_EXHAUSTED,
    errors.UnavailableError: StatusCode.UNAVAILABLE,
    errors.DataLossError: StatusCode.DATA_LOSS,
    errors.CancelledError: StatusCode.CANCELLED,
}
# A status travels as metadata, of which a client takes 8 KiB, and a character may need 12 bytes.
_MAX_MESSAGE_CHARACTERS = 600
_NO_ROOM = errno.ENOSPC, errno.EDQUOT, errno.EFBIG

log = logging.getLogger(__name__)


def status_of(error: BaseException) -> tuple[StatusCode, str]:
    """The code and message for the caller. An unexpected failure is logged and kept vague."""
    if isinstance(error, TableError):
        error = errors.InvalidInputError(error)
    for kind, code in _CODES.items():
        if isinstance(error, kind):
            return code, " ".join(str(error).splitlines())[:_MAX_MESSAGE_CHARACTERS]
    if isinstance(error, MemoryError):
        return StatusCode.RESOURCE_EXHAUSTED, "the server ran out of memory; give it more"
    if isinstance(error, OSError) and error.errno in _NO_ROOM:
        return StatusCode.FAILED_PRECONDITION, "a disk of the server is full; give it more room"
    if type(error) is errors.ServiceError:
        return StatusCode.INTERNAL, str(error)[:_MAX_MESSAGE_CHARACTERS]
    log.error("unexpected failure", exc_info=error)
    return StatusCode.INTERNAL, f"the server failed ({type(error).__name__}); its log says where"


def error_from_peer(error: grpc.RpcError, peer: str) -> errors.ServiceError:
    """The typed error for a failed call to another service, such as "corrector"."""
    call = cast(grpc.Call, error)
    code, message = call.code(), call.details()
    if code == StatusCode.UNAUTHENTICATED:
        # Passed on as it is, this would blame the user's token.
        return errors.PreconditionError(
            f"the {peer} refused the coordinator's credentials; check its --peer-token-file"
        )
    if code == StatusCode.DEADLINE_EXCEEDED:
        return errors.UnavailableError(f"the {peer} did not answer in time")
    if code == StatusCode.UNAVAILABLE:
        return errors.UnavailableError(f"the {peer} is unavailable: {message}")
    if code == StatusCode.UNIMPLEMENTED:
        return errors.PreconditionError(f"the server at the {peer}'s address is no {peer}")
    for kind, known in _CODES.items():
        if code == known:
            return cast(errors.ServiceError, kind(message))
    return errors.ServiceError(f"the {peer} failed: {message}")
