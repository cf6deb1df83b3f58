"""NIPSCO's Rate 831."""
