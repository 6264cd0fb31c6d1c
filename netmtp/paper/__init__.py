"""What a paper needs: tables and a methods paragraph, as LaTeX, Word, HTML or Markdown."""

from netmtp.paper.description import describe
from netmtp.paper.estimates import table
from netmtp.paper.methods_section import methods
from netmtp.paper.parts import Methods, Part, Table, write

__all__ = ["Methods", "Part", "Table", "describe", "methods", "table", "write"]
