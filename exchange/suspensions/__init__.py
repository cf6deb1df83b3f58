"""Suspending a site from a program."""
