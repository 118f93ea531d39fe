"""The application: Prefect flows, settings and the command line."""
