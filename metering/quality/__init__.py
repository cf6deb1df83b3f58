"""Doubtful and missing readings: finding them, and estimating or editing them."""
