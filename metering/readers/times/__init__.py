"""Step 3: from the times as a table writes them to intervals in UTC."""
