"""Serve the page on the loopback interface."""

import socket
import webbrowser
from threading import Timer

from waitress.server import create_server

from viscofit.errors import InputError
from viscofit.web.app import MAX_UPLOAD_BYTES, create_app

USUAL_PORT = 8765


def _bind(port: int | None) -> socket.socket:
    """Where the usual port is taken and none was asked for, any free one will do."""
    try:
        return socket.create_server(("127.0.0.1", USUAL_PORT if port is None else port))
    except OSError as error:
        if port is None:
            return _bind(0)
        raise InputError(f"Port {port} cannot be used ({error.strerror}). Choose another with --port.") from None


def serve(port: int | None, *, browser: bool) -> None:
    listener = _bind(port)
    port = listener.getsockname()[1]
    # The app refuses a large upload with a message; the server's own limit, a little higher, spares the disk.
    server = create_server(
        create_app(port), sockets=[listener], threads=6, ident="viscofit", max_request_body_size=2 * MAX_UPLOAD_BYTES
    )
    address = f"http://127.0.0.1:{port}/"
    print(f"viscofit is at {address} (Ctrl+C stops it)", flush=True)
    if browser:
        opener = Timer(0.3, webbrowser.open, [address])
        opener.daemon = True
        opener.start()
    server.run()
