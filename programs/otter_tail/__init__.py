"""Otter Tail's Real Time Pricing."""
