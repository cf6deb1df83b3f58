"""`./run bench NAME [--json]` runs the module of that name. Each has `measure()`, which returns its figures."""

# First, as in every process of the product, since it sets how many threads numpy uses.
import negawatt  # noqa: F401
