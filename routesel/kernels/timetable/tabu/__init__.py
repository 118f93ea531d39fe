"""Tabu search on the critical paths of a small shop."""
