"""The file that a saved model is exported as: an uncompressed zip of three members.

`model.json` holds the format's version, the description and the contexts. `detector` and
`corrector` are those parts' own formats, each with a version of its own.
"""

import json
import shutil
import zipfile
from collections.abc import Iterator
from typing import IO

from google.protobuf import json_format

from lasrepair.coordinator.store.saved_models import Contents
from lasrepair.serving.errors import InvalidInputError, PreconditionError
from lasrepair.v1.coordinator_pb2 import SavedModel
from lasrepair.v1.encoding import BATCH_BYTES
from lasrepair.v1.instructor_pb2 import InstructResponse

FORMAT_VERSION = 1
_MEMBERS = ["model.json", "detector", "corrector"]


def write(file: IO[bytes], contents: Contents, corrector: IO[bytes]) -> None:
    manifest = {
        "format_version": FORMAT_VERSION,
        "model": json_format.MessageToDict(contents.description),
        "instruction": json_format.MessageToDict(contents.instruction),
    }
    with zipfile.ZipFile(file, "w") as archive:
        # A bare ZipInfo carries no time, so that a model is always exported as the same bytes.
        archive.writestr(zipfile.ZipInfo("model.json"), json.dumps(manifest))
        archive.writestr(zipfile.ZipInfo("detector"), contents.detector)
        with archive.open(zipfile.ZipInfo("corrector"), "w", force_zip64=True) as member:
            shutil.copyfileobj(corrector, member)


def read(file: IO[bytes]) -> Contents:
    """Checks the whole file, which anyone may have made."""
    try:
        with zipfile.ZipFile(file) as archive:
            if any(member.compress_type != zipfile.ZIP_STORED for member in archive.infolist()):
                raise ValueError("a compressed member could grow past any limit")
            manifest = json.loads(archive.read("model.json"))
            if manifest["format_version"] > FORMAT_VERSION:
                raise PreconditionError(
                    "the model file is from a newer LasRepair; upgrade this one"
                )
            if archive.namelist() != _MEMBERS or archive.testzip():
                raise ValueError("a member is missing or fails its checksum")
            return Contents(
                json_format.ParseDict(manifest["model"], SavedModel()),
                json_format.ParseDict(manifest["instruction"], InstructResponse()),
                archive.read("detector"),
            )
    except PreconditionError:
        raise
    except Exception as error:  # zipfile, json and protobuf raise a dozen kinds between them.
        raise InvalidInputError(
            "the file is not an exported model, or is damaged; export it again"
        ) from error


def corrector_archive(file: IO[bytes]) -> Iterator[bytes]:
    with zipfile.ZipFile(file) as archive, archive.open("corrector") as member:
        yield from pieces(member)


def pieces(file: IO[bytes]) -> Iterator[bytes]:
    return iter(lambda: file.read(BATCH_BYTES), b"")
