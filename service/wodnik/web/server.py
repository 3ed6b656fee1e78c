"""Serve HTTP on loopback, from a thread."""

import os
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager

import uvicorn
from starlette.types import ASGIApp

from wodnik_connectors.errors import InputError

_LOOPBACK = "127.0.0.1"  # nothing asks who calls, so only this machine may
_LAST_REPLIES = 2  # seconds for which a stop waits for them


def port_if_free(port: int) -> int:
    """Return the port, or if it is taken 0, which stands for any."""
    try:
        socket.create_server((_LOOPBACK, port)).close()
    except OSError:
        return 0
    return port


@contextmanager
def serving_http(app: ASGIApp, port: int) -> Iterator[str]:
    """Yield the server's URL. Port 0 takes any free one. Raises `InputError`."""
    try:
        listener = socket.create_server((_LOOPBACK, port))
    except OSError as error:
        why = os.strerror(error.errno) if error.errno else error
        raise InputError(f"Port {port} cannot be used for HTTP: {why}. Give another.") from None
    config = uvicorn.Config(
        app,
        lifespan="off",
        ws="none",
        proxy_headers=False,
        log_config=None,
        log_level="error",
        timeout_graceful_shutdown=_LAST_REPLIES,
    )
    server = uvicorn.Server(config)
    thread = threading.Thread(target=server.run, args=([listener],), name="http", daemon=True)
    with listener:
        url = f"http://{_LOOPBACK}:{listener.getsockname()[1]}"
        thread.start()
        try:
            yield url
        finally:
            server.should_exit = True
            thread.join()
