"""Settling the acceptances and calls that have ended."""
