"""What each command has to say: its findings, tables and JSON fields."""
