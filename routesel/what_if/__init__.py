"""Questions about a plan that change nothing: a promise, a what-if, and the shifts that would help."""
