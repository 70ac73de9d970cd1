"""Plans a table of items: reads it in chunks, solves them by column, and writes the plan."""
