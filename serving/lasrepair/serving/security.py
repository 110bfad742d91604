"""Who may call a server: TLS, client certificates and bearer tokens."""

import hashlib
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from urllib.parse import quote

import grpc

from lasrepair.serving import credential_files
from lasrepair.serving.caller import JOB_KEY, MAX_OWNER_LENGTH, OWNER_KEY, Caller
from lasrepair.serving.errors import InvalidInputError, UnauthenticatedError
from lasrepair.serving.reloading import Reloading

_MIN_TOKEN_LENGTH = 16


@dataclass(frozen=True)
class Security:
    cert: Path | None = None
    key: Path | None = None
    client_ca: Path | None = None
    tokens: Mapping[str, str] | Reloading[dict[str, str]] = field(default_factory=dict, repr=False)
    """From `parse_tokens` or `tokens_in`."""

    def __post_init__(self) -> None:
        if bool(self.cert) != bool(self.key) or (self.client_ca and not self.cert):
            raise InvalidInputError("TLS needs both --tls-cert and --tls-key")

    @staticmethod
    def for_one_caller(token: str) -> "Security":
        """That caller has no name, and so owns what it would own without a token."""
        return Security(tokens={_digest(token): ""})

    @property
    def authenticates(self) -> bool:
        return bool(self.tokens or self.client_ca)

    def credentials(self) -> grpc.ServerCredentials | None:
        if not (self.cert and self.key):
            return None
        cert, key, client_ca = self.cert, self.key, self.client_ca

        def load() -> grpc.ServerCertificateConfiguration:
            clients = credential_files.read_authorities(client_ca) if client_ca else None
            pair = credential_files.read_key_pair(cert, key)
            return grpc.ssl_server_certificate_configuration([pair], clients)

        configurations = Reloading((cert, key, client_ca), load)
        in_use = configurations.latest

        def changed() -> Any:
            """gRPC asks before each handshake, and takes None for no change."""
            nonlocal in_use
            previous, in_use = in_use, configurations.current()
            return None if in_use is previous else in_use

        return grpc.dynamic_ssl_server_credentials(in_use, changed, bool(client_ca))

    def identify(self, headers: Mapping[str, Any], context: grpc.ServicerContext) -> Caller:
        """A caller that acts for someone gets an owner below its own name: `coordinator/ann`.

        So no caller needs to be trusted, and none can reach what belongs to another name.
        """
        name = self._name(headers, context)
        behalf, job_id = headers.get(OWNER_KEY, ""), headers.get(JOB_KEY, "")
        if len(behalf) > MAX_OWNER_LENGTH or not re.fullmatch("[!-~]*", behalf):
            raise InvalidInputError(
                f"{OWNER_KEY} takes up to {MAX_OWNER_LENGTH} ASCII characters, no spaces"
            )
        if not re.fullmatch(r"[\w-]{0,64}", job_id, re.ASCII):
            raise InvalidInputError(f"{JOB_KEY} takes up to 64 letters, digits, - and _")
        return Caller(f"{name}/{behalf}" if behalf else name, job_id)

    def _name(self, headers: Mapping[str, Any], context: grpc.ServicerContext) -> str:
        if self.tokens:
            scheme, _, token = headers.get("authorization", "").partition(" ")
            if scheme.lower() != "bearer":
                raise UnauthenticatedError("this server needs a token, and none was sent")
            names = self.tokens.current() if isinstance(self.tokens, Reloading) else self.tokens
            if (name := names.get(_digest(token.strip()))) is None:
                raise UnauthenticatedError("this server does not know the token that was sent")
            return name
        if not self.client_ca:
            return ""
        peer: Mapping[str, Any] = context.auth_context()
        for name_field in "x509_common_name", "x509_subject_alternative_name":
            if subjects := [*filter(None, peer.get(name_field, ()))]:
                return quote(bytes(subjects[0]), safe="@")
        raise UnauthenticatedError("the client certificate names nobody; give it a common name")


def tokens_in(path: Path) -> Reloading[dict[str, str]]:
    return Reloading([path], lambda: parse_tokens(credential_files.read_text(path)))


def parse_tokens(text: str) -> dict[str, str]:
    """Names by the digest of their tokens, so that a look-up's time says nothing of a token.

    Each line of `text` is `NAME:TOKEN`, a `#` comment or blank.
    """
    names: dict[str, str] = {}
    for number, entry in enumerate(map(str.strip, text.splitlines()), 1):
        if not entry or entry.startswith("#"):
            continue
        match = re.fullmatch(r"([\w.@-]{1,64}):([!-~]+)", entry, re.ASCII)
        if not match or len(match[2]) < _MIN_TOKEN_LENGTH:
            raise InvalidInputError(
                f"line {number} of the tokens file must be NAME:TOKEN, "
                f"with a token of at least {_MIN_TOKEN_LENGTH} characters"
            )
        if names.setdefault(_digest(match[2]), match[1]) != match[1]:
            raise InvalidInputError(
                f"line {number} of the tokens file repeats the token of another name"
            )
    if not names:
        raise InvalidInputError("the tokens file is empty; add a NAME:TOKEN line")
    return names


def _digest(token: str) -> str:
    return hashlib.sha256(token.encode()).hexdigest()
