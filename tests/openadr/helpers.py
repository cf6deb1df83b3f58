"""A control system, and a server on which it can be called back."""

import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import urlencode

from django.test import Client

from exchange.openadr import credentials
from tests.openadr import document


class Ven:
    """Every answer that it gets is checked against the OpenAPI document."""

    def __init__(self, plant, site=None):
        self.client, self.secret = credentials.create(plant.operator, site=site or plant.site, name="PLC")
        self.token = None
        self.token = self.sign_in()["access_token"]

    def sign_in(self, status=200, **changes):
        form = {"grant_type": "client_credentials", "client_id": self.client.client_id, "client_secret": self.secret}
        return self.send("POST", "auth/token", urlencode(form | changes), status, "application/x-www-form-urlencoded")

    def send(self, method, path, body="", status=200, content_type="application/json"):
        headers = {"Authorization": f"Bearer {self.token}"} if self.token else {}
        text = body if isinstance(body, str) else json.dumps(body)
        browser = Client(enforce_csrf_checks=True)
        response = browser.generic(method, f"/openadr3/3.1.0/{path}", text, content_type, headers=headers)
        assert response.status_code == status, (method, path, response.content)
        document.check_answer(method, f"/{path.partition('?')[0]}", status, response.json())
        return response.json()

    def get(self, path, status=200):
        return self.send("GET", path, status=status)

    def post(self, path, body, status=201):
        return self.send("POST", path, body, status)

    def register(self, name="plc", status=201):
        return self.post("vens", {"objectType": "VEN_VEN_REQUEST", "venName": name}, status)

    def subscribe(self, url, status=201, **more):
        return self.post("subscriptions", subscription(url) | more, status)


def subscription(url, **changes):
    entry = {"objects": ["EVENT"], "operations": ["CREATE", "UPDATE", "DELETE"], "callbackUrl": url}
    return {"clientName": "plc", "objectOperations": [entry | {"bearerToken": "let me in"} | changes]}


def usage(values, start="2025-07-15T14:00:00-05:00", duration="PT15M", name="AGGREGATED_REPORT", kind="USAGE"):
    intervals = [{"id": n, "payloads": [{"type": kind, "values": [value]}]} for n, value in enumerate(values)]
    return {"resourceName": name, "intervalPeriod": {"start": start, "duration": duration}, "intervals": intervals}


def report(event_id, *resources, **more):
    return {"eventID": event_id, "clientName": "plc", "resources": list(resources), **more}


def payloads(event, place=0):
    return {each["type"]: each["values"][0] for each in event["intervals"][place]["payloads"]}


class Receiver(ThreadingHTTPServer):
    """It answers with `status`, or hangs up if that is None. It stalls while `ready` is cleared."""

    def __init__(self, tls=None):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url = f"http://127.0.0.1:{self.server_port}/hook"
        self.status, self.heard, self.tokens, self.ready = 200, [], [], threading.Event()
        self.echoes, self.challenges = True, []
        if tls:
            self.socket = tls.wrap_socket(self.socket, server_side=True)
            self.url = self.url.replace("http:", "https:")
        self.ready.set()
        threading.Thread(target=self.serve_forever, args=[0.02], daemon=True).start()

    def __exit__(self, *_):
        self.ready.set()
        self.shutdown()
        self.server_close()
        for notification in self.heard:
            document.check_notification(notification)

    @property
    def operations(self):
        return [each["operation"] for each in self.heard]


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.challenges.append(self.path)
        self.send_response(200)
        self.end_headers()
        self.wfile.write(self.path.partition("echo=")[2].encode() if self.server.echoes else b"Hello")

    def do_POST(self):
        body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        self.server.ready.wait(30)
        if self.server.status == 200:
            self.server.tokens.append(self.headers["Authorization"])
            self.server.heard.append(body)
        if self.server.status:
            self.send_response(self.server.status)
            self.end_headers()

    def log_message(self, *_):
        pass
