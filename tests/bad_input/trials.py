"""One request as a trial: it is watched for crashes and for what it writes, and then undone."""

import re
import sys
import traceback
from contextlib import contextmanager

from django.core.signals import got_request_exception
from django.db import connection, transaction

_WRITE = re.compile(r'\s*(?:INSERT INTO|UPDATE|DELETE FROM) "?(\w+)')
# These record a visit or a wrong guess, whatever the answer.
_BOOKKEEPING = {"accounts_token", "django_session", "axes_accessattempt", "otp_totp_totpdevice"}


def describe(error):
    frames = traceback.extract_tb(error.__traceback__)
    own = ([each for each in frames if "/lib/python" not in each.filename] or frames)[-1]
    return f"{error!r:.160} at {own.filename}:{own.lineno}"


class Trial:
    def __init__(self):
        self.crash, self._written, self._savepoints = None, [], {}

    def __call__(self, execute, sql, *more):
        name = sql.rpartition(" ")[2]
        if sql.startswith("SAVEPOINT"):
            self._savepoints[name] = len(self._written)
        elif sql.startswith("ROLLBACK TO"):
            del self._written[self._savepoints[name] :]
        elif write := _WRITE.match(sql):
            self._written.append(write[1])
        return execute(sql, *more)

    def note_crash(self, **_):
        self.crash = describe(sys.exception())

    def fault(self, status):
        if status >= 500:
            return self.crash or f"status {status}"
        if status >= 400 and (left := set(self._written) - _BOOKKEEPING):
            return f"refused, yet wrote to {', '.join(sorted(left))}"
        return None


@contextmanager
def trial(keep=False):
    watched = Trial()
    got_request_exception.connect(watched.note_crash)
    try:
        with transaction.atomic(), connection.execute_wrapper(watched):
            yield watched
            if watched._written and not (watched.crash or transaction.get_rollback()):
                connection.check_constraints()  # Those that wait for a commit, which never comes here.
            transaction.set_rollback(not keep or bool(watched.crash))
    finally:
        got_request_exception.disconnect(watched.note_crash)
