"""Shops with fewer people than machines, against PyJobShop: `python -m benchmarks.people`."""
