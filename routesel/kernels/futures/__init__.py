"""Kernels for process times that vary. A *future* is one draw of every step's real process time."""
