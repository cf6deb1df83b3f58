"""Alliant's Day Ahead Market Pricing Rider."""
