"""Python runs this in each process that a test starts. It makes Prefect's import a fifth quicker."""

import atexit
import gc

gc.set_threshold(100_000, 20, 100)
atexit.register(gc.freeze)  # Or the last collections would walk all that was imported.
