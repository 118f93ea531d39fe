"""With `defer_faulty_orders`: the orders that a fault belongs to are set aside, and the rest is read on.

No check knows of this. Each reports its rows as ever. `owners` says whose those rows are, `set_aside` checks
the other orders until no new fault turns up, and `problem_rows` puts the faulty ones into the problem.
"""
