"""Step 2: from a grid to its tables, and what each column holds. `tabular` leads one table through steps 3 and 4."""
