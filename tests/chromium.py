"""The Chromium on PATH, started so that it can reach nothing but this machine."""

import shutil

import pytest

_OFFLINE = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-domain-reliability",
    "--disable-sync",
    "--no-pings",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]


def path_or_skip():
    path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if not path:
        pytest.skip("There is no Chromium on PATH.")
    return path


def launch(playwright, path):
    return playwright.chromium.launch(executable_path=path, args=_OFFLINE)
