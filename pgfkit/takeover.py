"""Takeover times of SI spreading."""
