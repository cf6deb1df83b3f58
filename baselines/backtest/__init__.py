"""The back-test of a site's stored readings: its page and its API."""
