"""The `ga` method with queues: a genetic algorithm for a small shop, and the local searches for any shop."""
