"""What can be asked of any law, and the choice of route that answers it."""
