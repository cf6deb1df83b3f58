"""Green Button XML, which takes the place of steps 2 to 4."""
