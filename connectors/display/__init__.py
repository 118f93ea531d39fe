"""How a plan reads for people. The command line and the page share it, and it works out no timing rule."""
