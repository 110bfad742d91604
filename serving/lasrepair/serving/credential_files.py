"""Reading tokens, certificates and keys, with the checks that gRPC leaves until a handshake."""

from pathlib import Path

from lasrepair.serving.errors import InvalidInputError
from lasrepair.v1.channels import read_pem


def read_text(path: Path) -> str:
    try:
        return path.read_text(encoding="utf-8-sig", errors="replace")
    except OSError as error:
        raise InvalidInputError(f"cannot read {path}: {error.strerror}") from None


def read_key_pair(cert: Path, key: Path) -> tuple[bytes, bytes]:
    """The key, then the certificate chain, as gRPC takes them."""
    import ssl

    pair = read_pem(key), read_pem(cert)
    try:
        ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER).load_cert_chain(cert, key, "")
    except OSError:
        raise InvalidInputError(
            f"{key} is not the unencrypted key of the certificate {cert}"
        ) from None
    return pair


def read_authorities(path: Path) -> bytes:
    import ssl

    pem = read_pem(path)
    try:
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        context.load_verify_locations(cadata=pem.decode("ascii", "ignore"))
    except ssl.SSLError:
        raise InvalidInputError(f"{path} holds a damaged certificate, or none") from None
    return pem
