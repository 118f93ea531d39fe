"""Guessing how a plant's own export maps to our tables, for `routesel init --from`."""
