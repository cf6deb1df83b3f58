import contextlib
import json
import signal
import socket
import subprocess
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest

from benchmarks.installation import free_port
from tests.stack.harness import PATIENCE_SECONDS, Demo, negawatt, wait_for


@pytest.fixture(scope="module")
def _spaced_demo(tmp_path_factory):
    demo = Demo(tmp_path_factory.mktemp("life") / "a folder with spaces")
    yield demo
    demo.stop()


@pytest.fixture
def own_demo(_spaced_demo):
    """A running demo that a test may stop. The folder is shared, so that it is seeded only once."""
    if not _spaced_demo.process or _spaced_demo.process.poll() is not None:
        _spaced_demo.stop()
        _spaced_demo.start()
    return _spaced_demo


def living_processes():
    """Each process's parent, by id. A zombie has ended, and only waits for someone to notice."""
    if not Path("/proc/self/stat").exists():
        listing = subprocess.check_output(["ps", "-Ao", "pid=,state=,ppid="], text=True)
        rows = [line.split() for line in listing.splitlines()]
    else:  # Small Linux systems have no ps.
        rows = []
        for path in Path("/proc").glob("[0-9]*/stat"):
            with contextlib.suppress(OSError):
                rows.append([path.parent.name, *path.read_text().rpartition(")")[2].split()[:2]])
    return {int(pid): int(parent) for pid, state, parent in rows if not state.startswith("Z")}


def family_of(demo):
    parents, family = living_processes(), {demo.process.pid}
    while more := {pid for pid, parent in parents.items() if parent in family} - family:
        family |= more
    assert len(family) > 5  # PostgreSQL, Valkey, the web server, the worker and the scheduler at least.
    return family


def test_after_kill_9_it_starts_again_with_its_acceptances_and_tokens(own_demo):
    family, earlier = family_of(own_demo), own_demo.credentials
    offer = own_demo.post_offer(datetime.now(UTC) + timedelta(days=30))
    accepted = own_demo.accept("paper", offer, 1000, **{"Idempotency-Key": "before the crash"})
    assert accepted.status_code == 201

    own_demo.process.kill()
    own_demo.process.wait()
    own_demo.start()

    wait_for(lambda: not family & living_processes().keys(), "the earlier processes to end")
    assert own_demo.credentials != earlier
    paper = own_demo.api("paper")
    assert paper.headers["Authorization"].split()[1] in str(earlier)
    assert paper.get(f"offers/{offer}/acceptances/").json()["results"] == [accepted.json()]
    assert own_demo.accept("paper", offer, 1000, **{"Idempotency-Key": "before the crash"}).json() == accepted.json()
    assert own_demo.api("cold").get(f"offers/{offer}/").json()["remaining_kw"].startswith("2000")


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM], ids=lambda each: each.name)
def test_a_signal_stops_everything_and_leaves_nothing_behind(own_demo, stop):
    family = family_of(own_demo)
    sockets = [link.readlink() for link in own_demo.data_dir.glob("*.sockets")]
    own_demo.process.send_signal(stop)
    assert own_demo.process.wait(PATIENCE_SECONDS) == 0
    assert not family & living_processes().keys()
    assert [folder.exists() for folder in sockets] == [False, False]
    assert "Traceback" not in own_demo.output


def test_the_settings_of_another_django_project_are_ignored(tmp_path):
    checked = negawatt("manage", "--data-dir", tmp_path, "check", DJANGO_SETTINGS_MODULE="shop.settings")
    assert "no issues" in checked.stdout


def test_a_busy_port_is_named(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as server:
        port = server.getsockname()[1]
        message = negawatt("demo", "--port", port, "--data-dir", tmp_path, status=2).stderr
    assert f"port {port}: Address already in use. Choose another --port" in message


@pytest.mark.parametrize("command", [["serve"], ["manage", "migrate"]], ids=lambda each: each[0])
def test_an_outside_database_that_cannot_be_reached_is_named(tmp_path, command):
    arguments = [*command, "--port", free_port()] if command == ["serve"] else command
    for url, cause in ((f"postgresql:///x?host={tmp_path}", "Cannot connect"), ("sqlite:///x", "must name")):
        message = negawatt(*arguments, status=2, DATABASE_URL=url, NEGAWATT_DATA_DIR=str(tmp_path)).stderr
        assert cause in message
        assert "DATABASE_URL" in message


def test_a_command_joins_a_running_demo_whose_servers_the_environment_names(demo):
    running = json.loads((demo.data_dir / "running.json").read_text())
    outside = {name: running[name] for name in ("DATABASE_URL", "REDIS_URL")}
    assert "The clock shows" in negawatt("manage", "--data-dir", demo.data_dir, "set_clock", **outside).stdout


def test_a_busy_folder_is_named_and_its_owner_is_undisturbed(demo):
    message = negawatt("demo", "--port", free_port(), "--data-dir", demo.data_dir, status=2).stderr
    assert f"Another Negawatt is using {demo.data_dir}" in message
    assert (demo.data_dir / "demo.json").exists()
    assert demo.api("dispatcher").get("users/me/").status_code == 200
