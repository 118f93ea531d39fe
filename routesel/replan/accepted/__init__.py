"""Accepted what-ifs and reserved promises, which each run lays over the source afresh."""
