"""Making a `Network` of edges, a matrix or a graph, and joining it to a table."""
