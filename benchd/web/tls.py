"""The server's certificate."""

import hashlib
import re
import ssl
from pathlib import Path
from typing import NamedTuple, NoReturn

from benchd.errors import InputError

_CERTIFICATE = re.compile(r"-----BEGIN CERTIFICATE-----.+?-----END CERTIFICATE-----", re.DOTALL)
_LARGEST = 1024 * 1024


class Tls(NamedTuple):
    context: ssl.SSLContext
    fingerprint: str


def load_tls(certificate: Path | None, key: Path | None) -> Tls | None:
    """The key may be in the certificate's file."""
    if certificate is None:
        if key is not None:
            raise InputError("--tls-key needs --tls-cert")
        return None
    found = _CERTIFICATE.search(_read(certificate))
    if found is None:
        raise InputError(f"{certificate} holds no certificate in PEM form (BEGIN CERTIFICATE)")
    if "PRIVATE KEY-----" not in _read(key or certificate):
        raise InputError(f"{key or certificate} holds no private key in PEM form; see --tls-key")
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.minimum_version = ssl.TLSVersion.TLSv1_2
    try:
        context.load_cert_chain(certificate, key, password=_refuse_passphrase)
        return Tls(context, fingerprint(ssl.PEM_cert_to_DER_cert(found[0])))
    except (OSError, ValueError) as error:
        mismatch = "MISMATCH" in str(error)
        cause = "the key belongs to another certificate" if mismatch else error
        raise InputError(f"cannot use {certificate} with {key or 'its key'}: {cause}") from None


def fingerprint(der: bytes) -> str:
    return hashlib.sha256(der).hexdigest()


def _read(path: Path) -> str:
    try:
        with path.open(encoding="latin-1") as file:
            return file.read(_LARGEST)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None


def _refuse_passphrase() -> NoReturn:
    raise InputError(
        "the TLS key has a passphrase, which nobody can type after a power cut; "
        "remove it with `openssl pkey -in KEY -out NEW`"
    )
