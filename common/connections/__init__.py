"""Connections to Valkey, to open websockets and to addresses that people enter."""
