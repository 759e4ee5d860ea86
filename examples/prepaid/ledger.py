"""Credit, in seconds of talk. SQLite stands in for the database that all nodes would share.

A handler can run twice for one message: once on a node that dies before its commit, and again on
the next. So nothing here adds or subtracts. Each call has one row, which is set to the call's
running total, and setting it twice does no harm.
"""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

SCHEMA = """
CREATE TABLE IF NOT EXISTS accounts (imsi TEXT PRIMARY KEY, credit_s INTEGER NOT NULL);
CREATE TABLE IF NOT EXISTS calls (
    call TEXT PRIMARY KEY, imsi TEXT NOT NULL, used_s INTEGER NOT NULL, reserved_s INTEGER NOT NULL
);
CREATE INDEX IF NOT EXISTS calls_by_imsi ON calls (imsi);
"""

BALANCE = """
SELECT (SELECT total(credit_s) FROM accounts WHERE imsi = :imsi)
     - (SELECT total(used_s + reserved_s) FROM calls WHERE imsi = :imsi)
"""


class Ledger:
    def __init__(self, path: Path) -> None:
        self._path = path

    def open_account(self, imsi: str, credit_s: int) -> None:
        with self._transaction() as database:
            database.execute("INSERT INTO accounts VALUES (?, ?)", (imsi, credit_s))

    def balance_s(self, imsi: str) -> int:
        """What is neither used nor reserved for a call in progress."""
        with self._transaction() as database:
            return int(database.execute(BALANCE, {"imsi": imsi}).fetchone()[0])

    def charge(self, call: str, imsi: str, used_s: int, wanted_s: int) -> int:
        """Record a call's time so far, and reserve up to `wanted_s` more. Returns how much."""
        with self._transaction() as database:
            database.execute("REPLACE INTO calls VALUES (?, ?, ?, 0)", (call, imsi, used_s))
            balance_s = int(database.execute(BALANCE, {"imsi": imsi}).fetchone()[0])
            reserved_s = max(0, min(wanted_s, balance_s))
            database.execute("UPDATE calls SET reserved_s = ? WHERE call = ?", (reserved_s, call))
            return reserved_s

    @contextmanager
    def _transaction(self) -> Iterator[sqlite3.Connection]:
        with closing(sqlite3.connect(self._path)) as database, database:
            database.executescript(SCHEMA)
            database.execute("BEGIN IMMEDIATE")
            yield database
