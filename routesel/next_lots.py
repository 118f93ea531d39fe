"""How many of a machine's lots the floor looks ahead to. A diff compares these, and a replan spares them."""

NEXT_LOTS = 5
