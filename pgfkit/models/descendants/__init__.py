"""Descendant distributions of SI epidemic trees."""
