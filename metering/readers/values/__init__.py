"""Step 4: from the cells of a column to exact values in a known unit."""
