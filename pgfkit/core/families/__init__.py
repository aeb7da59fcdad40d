"""The leaves of the expression graph: one family of laws to a file."""
