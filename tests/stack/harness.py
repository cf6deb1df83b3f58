"""The product as its users get it: `./run serve` or `demo` in its own process, a real mail server, and Chromium."""

import json
import os
import subprocess
import time
from datetime import timedelta
from email import message_from_bytes, policy
from pathlib import Path
from urllib.parse import urlsplit

import httpx

from benchmarks.installation import free_port
from negawatt.demo.cast import PASSWORD

RUN = Path(__file__).resolve().parents[2] / "run"
# Generous, because it is only ever used up by a failure.
PATIENCE_SECONDS = 60
_SHELL = "import sys\nfor line in sys.stdin:\n    exec(line)\n    sys.stdout.flush()"
# The event also comes for a refusal that a script catches, which the console does not show.
_REPORT_VIOLATIONS = """addEventListener("securitypolicyviolation", (event) =>
    reportViolation(`${event.effectiveDirective} refused ${event.blockedURI} on ${event.documentURI}`));"""


def wait_for(condition, what, seconds=PATIENCE_SECONDS):
    """The first true value of `condition()`."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"Gave up waiting for {what}."
        time.sleep(0.1)
    return value


def user_environment():
    """Without the servers and settings of the test run itself."""
    ours = ("DATABASE_URL", "REDIS_URL", "DJANGO_SETTINGS_MODULE", "NEGAWATT_", "CELERY_")
    return {name: value for name, value in os.environ.items() if not name.startswith(ours)}


def negawatt(*arguments, status=0, **environment):
    """Run a command to its end."""
    command, environment = [RUN, *map(str, arguments)], user_environment() | environment
    done = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=PATIENCE_SECONDS)
    assert done.returncode == status, done.stdout + done.stderr
    return done


def offer_terms(now, **changes):
    """From 14:00 to 15:00 on the day of `now`."""
    start = now.replace(hour=14, minute=0, second=0, microsecond=0)
    times = {"start": start, "end": start + timedelta(hours=1), "closes_at": start - timedelta(hours=1)}
    terms = {name: f"{moment:%Y-%m-%dT%H:%M}" for name, moment in times.items()}
    return {"price": "0.50", "kw": "3000", "penalty": True, **terms, **changes}


class Installation:
    """One data folder and port, on which Negawatt can be started more than once."""

    command = "serve"

    def __init__(self, data_dir, **environment):
        self.data_dir, self.port, self.process = data_dir, free_port(), None
        self.url = f"http://127.0.0.1:{self.port}"
        self._environment = user_environment() | environment
        self._shell = None
        self._log = data_dir.with_name(f"{data_dir.name}.log")

    @property
    def output(self):
        return self._log.read_text()

    def start(self):
        self._close_shell()
        command = [RUN, self.command, "--port", str(self.port), "--data-dir", self.data_dir]
        with self._log.open("w") as log:
            self.process = subprocess.Popen(command, env=self._environment, stdout=log, stderr=log)
        wait_for(lambda: "Ctrl-C" in self.output or self.process.poll() is not None, "Negawatt to start", 240)
        assert self.process.poll() is None, self.output

    def stop(self):
        self._close_shell()
        if self.process:
            self.process.terminate()
            self.process.wait(PATIENCE_SECONDS)

    def manage(self, *arguments):
        return negawatt("manage", "--data-dir", self.data_dir, *arguments, **self._environment).stdout

    def set_clock(self, moment):
        """Forward or back, for everyone. `None` is the real time."""
        arguments = ["set_clock", *([moment.isoformat()] if moment else [])]
        self.run(f"from django.core.management import call_command; call_command(*{arguments})")

    def run(self, statements):
        """The one line that they print. The shell stays open, because Django takes seconds to start."""
        if not self._shell:
            command = [RUN, "manage", "--data-dir", self.data_dir, "shell", "--no-imports", "--command", _SHELL]
            pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
            self._shell = subprocess.Popen(command, env=self._environment, text=True, **pipes)
        print(statements, file=self._shell.stdin, flush=True)
        answer = self._shell.stdout.readline()
        assert answer, f"The shell failed on {statements}"
        return answer.strip()

    def _close_shell(self):
        if self._shell:
            self._shell.communicate(timeout=PATIENCE_SECONDS)
        self._shell = None


class Demo(Installation):
    command = "demo"

    def __init__(self, data_dir, **environment):
        super().__init__(data_dir, **environment)
        self._clients = {}

    def start(self):
        super().start()
        self.credentials = json.loads((self.data_dir / "demo.json").read_text())

    def stop(self):
        while self._clients:
            self._clients.popitem()[1].close()
        super().stop()

    def site_of(self, username):
        return next(each["site"] for each in self.credentials["customers"] if each["username"] == username)

    def api(self, username):
        """An httpx client for /api/v1/."""
        if username not in self._clients:
            headers = {"Authorization": f"Bearer {self._token_of(username)}"}
            self._clients[username] = httpx.Client(
                base_url=f"{self.url}/api/v1/", headers=headers, timeout=PATIENCE_SECONDS, trust_env=False
            )
        return self._clients[username]

    def _token_of(self, username):
        for login in (self.credentials["dispatcher"], *self.credentials["customers"]):
            if login["username"] == username:
                return login["token"]
        script = (
            "from accounts import models; from accounts.operations import people;"
            f"print(people.create_token(models.User.objects.get(username={username!r}), name='test')[1])"
        )
        return self.run(script)

    def post_offer(self, now, **changes):
        """As the dispatcher. Returns the offer's id."""
        return self.api("dispatcher").post("offers/", json=offer_terms(now, **changes)).raise_for_status().json()["id"]

    def accept(self, username, offer, kw, **headers):
        """Returns the response, which may be a refusal."""
        body = {"site": self.site_of(username), "kw": str(kw), "allow_partial": False}
        return self.api(username).post(f"offers/{offer}/acceptances/", json=body, headers=headers)


class Mailbox:
    """An aiosmtpd handler."""

    def __init__(self):
        self.messages = []

    async def handle_DATA(self, server, session, envelope):
        self.messages.append(message_from_bytes(envelope.content, policy=policy.default))
        return "250 OK"

    def wait_for(self, username, *words):
        """The first message to `username`@demo.example that has all of `words` in its subject or body."""

        def matches(message):
            text = f"{message['Subject']}\n{message.get_body(['plain']).get_content()}"
            return message["To"] == f"{username}@demo.example" and all(word in text for word in words)

        return wait_for(lambda: next(filter(matches, self.messages), None), f"mail to {username} with {words}")


class Browsers:
    """Separate browser sessions on one installation. `faults` collects what no page may ever do."""

    def __init__(self, chromium, installation):
        self._chromium, self._url, self._contexts, self.faults = chromium, installation.url, [], []

    def open(self, **options):
        """A signed-out page. `options` are those of Playwright's `new_context`."""
        context = self._chromium.new_context(base_url=self._url, **options)
        self._contexts.append(context)
        context.set_default_timeout(PATIENCE_SECONDS * 1000)
        context.on("weberror", lambda event: self.faults.append(f"JavaScript error: {event.error}"))
        context.on("response", self._check_status)
        context.expose_function("reportViolation", lambda what: self.faults.append(f"Content security policy: {what}"))
        context.add_init_script(_REPORT_VIOLATIONS)
        context.route(self._is_elsewhere, self._refuse)
        page = context.new_page()
        page.on("websocket", self._check_socket)
        return page

    def sign_in(self, username, page=None):
        """In a new session, or on a `page` from `open` that the test has prepared. Ends on the board."""
        page = page or self.open()
        page.goto("/")
        page.get_by_label("Username").fill(username)
        page.get_by_label("Password").fill(PASSWORD)
        page.get_by_role("button", name="Sign in").click()
        page.locator("#navigation").wait_for(state="attached")
        page.goto("/board/")
        return page

    def close(self):
        for context in self._contexts:
            context.close()

    def _is_elsewhere(self, url):
        return urlsplit(url).netloc != urlsplit(self._url).netloc

    def _refuse(self, route):
        self.faults.append(f"Request to another host: {route.request.url}")
        route.abort()

    def _check_socket(self, websocket):
        if self._is_elsewhere(websocket.url):
            self.faults.append(f"Websocket to another host: {websocket.url}")

    def _check_status(self, response):
        if response.status >= 500:
            self.faults.append(f"Status {response.status}: {response.url}")
