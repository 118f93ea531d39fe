"""Every command, in the order of `routesel --help`. Only the one that runs is imported."""

# name: (the function or cyclopts App, its line in the list of commands)
COMMANDS: dict[str, tuple[str, str]] = {
    "solve": ("flows.cli.solve:solve", "Select a period's routes and print them. Nothing is stored."),
    "plan": ("flows.cli.plan:plan", "Run the flow that plans a period and publishes the next version."),
    "routes": ("flows.cli.routes:routes", "Print a stored plan, an order's route or a machine's work."),
    "history": ("flows.cli.history:history", "List a period's versions."),
    "contingency": ("flows.cli.contingency:contingency", "Plan for the loss of each machine, and rank them."),
    "export": ("flows.cli.export:export", "Write a version as Parquet, DuckDB, CSV or xlsx."),
    "store": ("flows.cli.store:app", "Copy a store, or prune its old versions."),
}
