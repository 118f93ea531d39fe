"""The most that the input may hold. Within these, every sum of minutes fits the solver's integers."""

ROWS = 10_000_000
"""Rows of one table, also after groups are expanded to machines."""

ORDERS = 1_000_000
MACHINES = 2_000
PEOPLE = 5_000
STEPS = 100
CANDIDATES = 200

CHOICES = 30_000_000
"""(order, step, candidate) triples in one period."""

COLUMNS = 10_000
CELL_LENGTH = 1_000
NUMBER = 1e9

AMOUNT = 1e12
"""The supplies of one material, and what a period's orders take of it."""

TOTAL_MINUTES = 5e10
"""The sum over a period's orders of their slowest durations."""

CALENDAR_YEARS = 10
"""How far from a period's start working minutes are counted."""
