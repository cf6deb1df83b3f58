"""WPPI's New Load Market Pricing."""
