"""Step 1: from the bytes of an archive, a workbook or a text file to a grid of cells."""
