"""Arithmetic that several tariffs use."""
