"""A shop floor on which times vary, and ways of running it. It shares no code with the solvers."""
