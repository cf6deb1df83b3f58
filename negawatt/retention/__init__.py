"""Deleting old messages and change notes, after as long as each utility has set."""
