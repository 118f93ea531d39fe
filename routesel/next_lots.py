"""How many of a machine's lots the floor looks ahead to. A diff compares these, and a replan spares them."""

NEXT_LOTS = 5

LATER_LOT_SHARE = 0.125
"""With a spread, the share of the change penalty that a lot behind those pays for taking another machine."""
