"""The parts of `bench faults`: what the clients do, the killing, and the reckoning."""
