"""Exposures that lie in a table of their own, and reach the units along links."""
