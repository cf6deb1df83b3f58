"""Django's pool cannot tell a busy database from one that is down, and waits as long for either.

After a restart it also finds its dead connections one at a time, doubling a pause between them.
"""

import time
from collections.abc import Callable
from functools import cached_property, lru_cache
from typing import Any, Self

import psycopg
from django.db.backends.postgresql import base, operations
from django.db.backends.utils import CursorWrapper
from psycopg_pool import ConnectionPool, PoolTimeout

BUSY_SECONDS, _TRUSTED_SECONDS = 30, 0.5
_FIRST_WAIT_SECONDS, _DOWN_WAIT_SECONDS, _LATER_WAIT_SECONDS = 0.5, 0.1, 3


class _Connection(psycopg.Connection):
    """Remembers how the last attempt to connect went."""

    is_reachable, checked_at = True, 0.0

    @cached_property
    def cursor_for(self) -> Callable[[str], psycopg.Cursor]:
        """A cursor that runs the same statement again keeps the converters that it has looked up."""
        return lru_cache(maxsize=64)(lambda _: psycopg.Cursor(self))

    @classmethod
    def connect(cls, *args: Any, **options: Any) -> Self:
        try:
            connection = super().connect(*args, **options)
        except psycopg.OperationalError:
            _Connection.is_reachable = False
            raise
        _Connection.is_reachable = True
        return connection


def _take(pool: ConnectionPool) -> Any:
    deadline = time.monotonic() + BUSY_SECONDS
    wait_seconds = _FIRST_WAIT_SECONDS if _Connection.is_reachable else _DOWN_WAIT_SECONDS
    while time.monotonic() < deadline:
        try:
            connection: Any = pool.getconn(wait_seconds)
        except PoolTimeout:
            if not _Connection.is_reachable:
                raise psycopg.OperationalError("The database is out of reach.") from None
            wait_seconds = _LATER_WAIT_SECONDS
            continue
        try:
            # In a rush, asking before every request would add a round trip to each and tell little.
            if time.monotonic() - connection.checked_at > _TRUSTED_SECONDS:
                pool.check_connection(connection)
                connection.checked_at = time.monotonic()
        except psycopg.Error:
            pool.drain()  # The others died with it.
            pool.putconn(connection)
        else:
            return connection
    raise psycopg.OperationalError(f"No database connection came free in {BUSY_SECONDS} seconds.")


class _Operations(operations.DatabaseOperations):
    def last_executed_query(self, cursor: Any, sql: str, params: Any) -> str:
        """For the query log. A cursor that is used again does not always keep its last statement."""
        return super().last_executed_query(cursor, sql, params) or sql


class DatabaseWrapper(base.DatabaseWrapper):
    ops_class = _Operations

    def __init__(self, settings_dict: dict[str, Any], alias: str = "default") -> None:
        if pool := settings_dict["OPTIONS"].get("pool"):
            # Giving up soon lets the next request try afresh, where the pool's own pauses would grow to minutes.
            pool |= {"connection_class": _Connection, "reconnect_timeout": 1}
        super().__init__(settings_dict, alias)

    def get_new_connection(self, conn_params: dict[str, Any]) -> Any:
        if not (pool := self.pool):  # type: ignore[attr-defined]
            return super().get_new_connection(conn_params)
        self.isolation_level = psycopg.IsolationLevel.READ_COMMITTED
        pool.open()
        return _take(pool)

    def preparing_cursor(self, sql: str) -> CursorWrapper:
        """For running `sql`, with its values bound on the server, which then keeps its plan. Leave it open."""
        self.ensure_connection()
        wrap = self.make_debug_cursor if self.queries_logged else self.make_cursor
        is_pooled = isinstance(self.connection, _Connection)
        cursor: Any = self.connection.cursor_for(sql) if is_pooled else psycopg.Cursor(self.connection)
        return wrap(cursor)
