"""Step 5: from the times and values of every table to the file's series."""
