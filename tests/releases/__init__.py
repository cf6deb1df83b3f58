"""What each release stored and offered, kept in a folder of its name, and the tests that hold later versions to it."""
