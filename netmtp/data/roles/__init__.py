"""Reading the columns that have a role of their own: levels, chances, counts and the population."""
