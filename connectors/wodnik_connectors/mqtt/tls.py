"""Whom to trust, and how to prove who we are."""

import ssl
from dataclasses import dataclass, field
from pathlib import Path

from wodnik_connectors.disk import read_bytes
from wodnik_connectors.errors import InputError
from wodnik_connectors.limits import SETTINGS_BYTES


@dataclass(frozen=True)
class Tls:
    """With no `authority`, the system's are trusted. With no `key`, it is in the certificate."""

    authority: Path | None = None
    certificate: Path | None = None
    key: Path | None = None
    key_password: str | None = field(default=None, repr=False)

    def context(self) -> ssl.SSLContext:
        """Read the files anew, so that a renewed certificate needs no restart."""
        context = _trusting(self.authority) if self.authority else ssl.create_default_context()
        if self.certificate:
            self._identify(context, self.certificate, self.key or self.certificate)
        return context

    def _identify(self, context: ssl.SSLContext, certificate: Path, key: Path) -> None:
        if b"CERTIFICATE-----" not in read_bytes(certificate, most=SETTINGS_BYTES):
            raise InputError(
                f"{certificate}: this is not a certificate in PEM form. If it is a .pfx or .p12 "
                "file, convert it with: openssl pkcs12 -in FILE -out client.pem"
            )
        secret = read_bytes(key, most=SETTINGS_BYTES)
        if b"PRIVATE KEY-----" not in secret:
            raise InputError(f"{key}: there is no private key in PEM form here. Set key_file.")
        try:
            # With no password at all, OpenSSL would wait for one from the terminal.
            context.load_cert_chain(certificate, key, self.key_password or "")
        except ssl.SSLError as error:
            if b"ENCRYPTED" in secret and "MISMATCH" not in str(error):
                raise InputError(
                    f"{key}: the key is encrypted. Set WODNIK_MQTT_KEY_PASSWORD to its password."
                ) from None
            raise InputError(
                f"{key}: this key cannot be used with {certificate.name} ({plainly(error)}). "
                "Name the pair that was issued together."
            ) from None


def _trusting(authority: Path) -> ssl.SSLContext:
    data = read_bytes(authority, most=SETTINGS_BYTES)
    # Windows exports DER, and its editors put a byte-order mark before PEM.
    is_pem = b"-----BEGIN" in data
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    # A utility often hands out its issuing authority, and not the root above that.
    context.verify_flags |= ssl.VERIFY_X509_PARTIAL_CHAIN
    try:
        context.load_verify_locations(cadata=data.decode("ascii", "ignore") if is_pem else data)
    except (ssl.SSLError, ValueError):
        raise InputError(
            f"{authority}: there is no certificate here. Name the authority's, as PEM or DER."
        ) from None
    return context


def plainly(error: ssl.SSLError) -> str:
    """Return OpenSSL's reason without its source file and line."""
    reason = getattr(error, "verify_message", None) or getattr(error, "reason", None)
    return reason.replace("_", " ").lower().rstrip(".") if reason else "no reason is given"
