"""A case as a file or as bytes, and its statement as JSON or as text."""
