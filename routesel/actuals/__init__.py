"""Plan against actual: what a running plan meant to do with each order, and what the floor made of it."""
