"""Redrawn figures and tables, with a public module for each paper."""
