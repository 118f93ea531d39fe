"""The solvers side by side: `python -m benchmarks.solvers [--public FOLDER]`."""

CONTENDERS = ("ga", "ga-no-crossover", "paper-ga", "HiGHS", "CP-SAT")
