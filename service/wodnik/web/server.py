"""Serve HTTP from a thread."""

import os
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from ipaddress import ip_address
from pathlib import Path

import uvicorn
from starlette.types import ASGIApp

from wodnik.site.web_settings import WebSettings
from wodnik_connectors.errors import InputError

_LAST_REPLIES = 2  # seconds for which a stop waits for them


def port_if_free(web: WebSettings) -> int:
    """Return the port, or if it is taken 0, which stands for any."""
    try:
        _listen(web).close()
    except InputError:
        return 0
    return web.port


@contextmanager
def serving_http(app: ASGIApp, web: WebSettings, folder: Path) -> Iterator[str]:
    """Yield the server's URL. Its certificate counts from `folder`. Raises `InputError`."""
    config = uvicorn.Config(
        app,
        lifespan="off",
        ws="none",
        proxy_headers=False,
        server_header=False,
        log_config=None,
        log_level="error",
        timeout_graceful_shutdown=_LAST_REPLIES,
        ssl_certfile=folder / web.certificate_file if web.certificate_file else None,
        ssl_keyfile=folder / web.key_file if web.key_file else None,
        ssl_keyfile_password="none",  # or OpenSSL would ask at the terminal
    )
    try:
        config.load()
    except OSError as error:
        why = error.strerror if type(error).__module__ == "builtins" else "they cannot be read"
        raise InputError(
            f"[web] certificate_file and key_file: {why}. Give a certificate and its own key, "
            "as PEM and without a password."
        ) from None
    server = uvicorn.Server(config)
    with _listen(web) as listener:
        thread = threading.Thread(target=server.run, args=([listener],), name="http", daemon=True)
        thread.start()
        try:
            yield f"{'https' if config.ssl else 'http'}://{_host(web)}:{listener.getsockname()[1]}"
        finally:
            server.should_exit = True
            thread.join()


def _listen(web: WebSettings) -> socket.socket:
    family = socket.AF_INET6 if ":" in web.host else socket.AF_INET
    try:
        return socket.create_server((web.host, web.port), family=family)
    except OSError as error:
        why = os.strerror(error.errno) if error.errno else error
        raise InputError(
            f"Port {web.port} cannot be used for HTTP on {web.host}: {why}. Give another."
        ) from None


def _host(web: WebSettings) -> str:
    if ip_address(web.host).is_unspecified:
        return web.names[0] if web.names else "localhost"
    return f"[{web.host}]" if ":" in web.host else web.host
