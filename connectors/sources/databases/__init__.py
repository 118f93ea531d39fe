"""Reading a plant's database, by its URL."""
