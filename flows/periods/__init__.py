"""What a run needs to know of a period, and works out without Prefect."""
