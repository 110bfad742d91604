"""Log lines, as text or JSON, that carry the job id and never an exception's message."""

import json
import logging
import traceback
from datetime import UTC, datetime
from pathlib import Path

from lasrepair.serving.caller import current_caller

_STANDARD = {*vars(logging.makeLogRecord({})), "message", "asctime"}


def configure_logs(service: str, *, level: str, as_json: bool) -> None:
    """Log to standard error. Libraries stay at warnings: below that they log request bodies."""
    handler = logging.StreamHandler()
    handler.setFormatter(_Formatter(service, as_json))
    threshold = logging.getLevelNamesMapping()[level.upper()]
    logging.basicConfig(level=max(threshold, logging.WARNING), handlers=[handler], force=True)
    logging.getLogger("lasrepair").setLevel(threshold)
    logging.captureWarnings(True)


class _Formatter(logging.Formatter):
    def __init__(self, service: str, as_json: bool) -> None:
        super().__init__()
        self._service, self._as_json = service, as_json

    def format(self, record: logging.LogRecord) -> str:
        time = datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds")
        level, message = record.levelname.lower(), record.getMessage()
        head = {"time": time, "level": level, "service": self._service, "message": message}
        caller = current_caller()
        fields = {name: value for name, value in vars(caller).items() if value}
        fields |= {name: value for name, value in vars(record).items() if name not in _STANDARD}
        if record.exc_info and (error := record.exc_info[1]):
            fields["exception"] = _origin(error)
        if self._as_json:
            return json.dumps(head | fields, default=str)
        pairs = (f"{name}={json.dumps(value, default=str)}" for name, value in fields.items())
        return " ".join([*head.values(), *pairs])


def _origin(error: BaseException) -> str:
    """The type and the frames. The message is left out, as it may quote a cell."""
    frames = reversed(traceback.extract_tb(error.__traceback__))
    places = (f"{'/'.join(Path(f.filename).parts[-2:])}:{f.lineno} {f.name}" for f in frames)
    origin = f"{type(error).__name__} at {' < '.join(places)}"
    return f"{origin}, from {_origin(error.__cause__)}" if error.__cause__ else origin
