"""Generating functions in several named variables."""
