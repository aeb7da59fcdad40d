"""Numerical building blocks on plain arrays and numbers. Nothing here knows a PGF class."""
