"""What a step of a panel knows about time: its layout, far summaries and fixed effects."""
