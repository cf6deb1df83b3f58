"""Riders and taxes."""
