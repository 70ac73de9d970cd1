"""What a table's headers say: which key each column gives, and in what unit."""
