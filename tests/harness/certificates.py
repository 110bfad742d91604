"""A throwaway certificate authority, made with the `openssl` command."""

import subprocess

_NEW_KEY = ["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes", "-days", "2"]


class Authority:
    def __init__(self, folder):
        self._folder = folder
        self.ca, self._key = self._make("authority")

    def issue(self, name):
        """A certificate and its key, good for a client called `name` or a server on loopback."""
        return self._make(
            name,
            *("-CA", self.ca, "-CAkey", self._key),
            *("-addext", "subjectAltName=DNS:localhost,IP:127.0.0.1"),
            *("-addext", "basicConstraints=critical,CA:FALSE"),
        )

    def _make(self, name, *arguments):
        cert, key = self._folder / f"{name}.crt", self._folder / f"{name}.key"
        files = ["-out", cert, "-keyout", key]
        command = ["openssl", "req", "-x509", *_NEW_KEY, "-subj", f"/CN={name}", *files]
        subprocess.run([*command, *arguments], check=True, capture_output=True)
        return cert, key
