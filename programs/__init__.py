"""A package for each tariff that needs more than its rule. `registry` is the interface that each one fills in."""
