"""The Dollars for Power rider."""
