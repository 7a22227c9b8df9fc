"""A reverse proxy on loopback that offers a server under a path prefix, of which the server hears nothing."""

import socket
import threading
from contextlib import contextmanager, suppress
from socketserver import StreamRequestHandler, ThreadingTCPServer
from urllib.parse import urlsplit


def _pass_on(read, sink):
    with suppress(OSError, ValueError):
        while chunk := read(2**16):
            sink.sendall(chunk)
    with suppress(OSError):
        sink.shutdown(socket.SHUT_RDWR)


@contextmanager
def reverse_proxy(address, prefix):
    """The server's address through the proxy. Whatever is outside the prefix is not found."""
    server = urlsplit(address)

    class Handler(StreamRequestHandler):
        def handle(self):
            head = b""
            while (line := self.rfile.readline()).strip():
                head += line
            method, _, rest = head.partition(b" ")
            if not rest.startswith(f"{prefix}/".encode()):
                self.wfile.write(b"HTTP/1.1 404 Not Found\r\nContent-Length: 0\r\n\r\n" * bool(head))
                return
            # A connection for each request, so that only its first line has to be rewritten.
            rest = rest[len(prefix) :].replace(b"Connection: keep-alive", b"Connection: close")
            with socket.create_connection((server.hostname, server.port)) as upstream:
                upstream.sendall(method + b" " + rest + b"\r\n")
                threading.Thread(target=_pass_on, args=(self.rfile.read1, upstream), daemon=True).start()
                _pass_on(upstream.recv, self.connection)

    class Proxy(ThreadingTCPServer):
        daemon_threads, request_queue_size = True, 64

    with Proxy(("127.0.0.1", 0), Handler) as proxy:
        threading.Thread(target=proxy.serve_forever, daemon=True).start()
        try:
            yield f"http://127.0.0.1:{proxy.server_address[1]}{prefix}{server.path}"
        finally:
            proxy.shutdown()
