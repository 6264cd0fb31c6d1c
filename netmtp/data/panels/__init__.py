"""Tables with a row for each unit and period."""
