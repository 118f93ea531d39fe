"""Every command, in the order of `routesel --help`. Only the one that runs is imported."""

# name: (the function or cyclopts App, its line in the list of commands)
COMMANDS: dict[str, tuple[str, str]] = {
    "demo": (
        "flows.cli.commands.demo:demo",
        "Plan two example shops, and play a breakdown and a morning on the floor.",
    ),
    "init": (
        "flows.cli.commands.init:init",
        "Write a settings file, with a template or a mapping of your export or database.",
    ),
    "check": ("flows.cli.commands.check:check", "Read a source, and report how it was read and every fault."),
    "solve": (
        "flows.cli.commands.solve:solve",
        "Work out a period's routes and timetable, and print them. Nothing is stored.",
    ),
    "plan": (
        "flows.cli.commands.plan:plan",
        "Plan a period's routes and timetable, and publish the next version.",
    ),
    "routes": (
        "flows.cli.commands.routes:routes",
        "Print a stored plan, an order's route, or a machine's or person's work.",
    ),
    "history": ("flows.cli.commands.history:history", "List a period's versions."),
    "diff": ("flows.cli.commands.diff:diff", "Show what moved between two versions, and what it cost."),
    "actuals": (
        "flows.cli.commands.actuals:actuals",
        "Compare what the floor reported with the plan: orders on time, real times.",
    ),
    "breakdown": (
        "flows.cli.commands.breakdown:breakdown",
        "Report a machine as down, and print the new plan.",
    ),
    "repaired": (
        "flows.cli.commands.breakdown:repaired",
        "Report a machine as repaired, and print the new plan.",
    ),
    "absent": ("flows.cli.commands.absent:absent", "Report a person as absent, and print the new plan."),
    "back": ("flows.cli.commands.absent:back", "Report a person as back, and print the new plan."),
    "replan": (
        "flows.cli.commands.breakdown:replan",
        "Report that the source has changed, and print the new plan.",
    ),
    "floor": (
        "flows.cli.commands.floor:app",
        "Report a step as started, counted or finished, or undo a report.",
    ),
    "pin": (
        "flows.cli.commands.decisions:pin",
        "Hold a step on one machine, at a time or ahead of an order.",
    ),
    "priority": ("flows.cli.commands.decisions:priority", "Change an order's priority, or undo that."),
    "decisions": (
        "flows.cli.commands.in_force:app",
        "List every decision and outage in force, or undo one.",
    ),
    "promise": (
        "flows.cli.commands.promise:promise",
        "Find the earliest end of a new order, and reserve it if you wish.",
    ),
    "what-if": (
        "flows.cli.commands.what_if:what_if",
        "Try a shift, a machine, an outage or a rush order, and accept it if you wish.",
    ),
    "simulate": (
        "flows.cli.commands.simulate:simulate",
        "Play the open orders under the plan and under simple rules. Nothing is stored.",
    ),
    "serve": (
        "flows.cli.commands.serve:serve",
        "Plan on schedule, replan on events, and serve the page and the API.",
    ),
    "contingency": (
        "flows.cli.commands.contingency:contingency",
        "Plan for the loss of each machine, and rank them.",
    ),
    "report": ("flows.cli.commands.report:report", "Write the planner's page as one HTML file."),
    "api": ("flows.cli.commands.api:api", "Serve a store, read-only: the HTTP API and the page."),
    "export": ("flows.cli.commands.export:export", "Write a version as Parquet, DuckDB, CSV or xlsx."),
    "store": ("flows.cli.commands.store:app", "Copy a store, or prune its old versions."),
}
