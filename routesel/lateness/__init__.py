"""What a finished plan says of its lateness as a whole: its backlog, and the orders past the limit."""
