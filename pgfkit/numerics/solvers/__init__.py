"""Least fixed points of one or a few functions, and maxima."""
