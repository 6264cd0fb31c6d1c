"""What the user brings: a table, a network, and the role of each column."""
