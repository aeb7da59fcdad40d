"""Takeover times of SI spreading: exact laws at a finite size, and their limits."""
