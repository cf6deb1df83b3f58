"""The product on a port of 127.0.0.1. It shares the test's connection, so that each request can be undone."""

import threading
from contextlib import contextmanager
from wsgiref.simple_server import WSGIRequestHandler, make_server

from django.core.handlers.wsgi import WSGIHandler
from django.core.signals import request_finished, request_started
from django.db import close_old_connections, connections


class _Quiet(WSGIRequestHandler):
    def log_message(self, *_):
        pass


@contextmanager
def serving():
    """Gives the port."""
    shared, product = connections["default"], WSGIHandler()

    def application(*request):
        # Each time, since Django's test client connects them again.
        for signal in (request_started, request_finished):
            signal.disconnect(close_old_connections)
        return product(*request)

    def serve():
        connections["default"] = shared
        server.serve_forever(0.02)

    server = make_server("127.0.0.1", 0, application, handler_class=_Quiet)
    shared.inc_thread_sharing()
    threading.Thread(target=serve, daemon=True).start()
    try:
        yield server.server_port
    finally:
        server.shutdown()
        server.server_close()
        shared.dec_thread_sharing()
        for signal in (request_started, request_finished):
            signal.connect(close_old_connections)
