"""Baselines that a customer agrees to by contract. Each program declares its own kind."""
