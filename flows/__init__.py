"""The application: Prefect flows, settings and the command line."""

import os

from flows.config.web_proxy import bypass_web_proxy

# Prefect reads these once, on import, and every module that imports Prefect lives in this package.
os.environ.setdefault("DO_NOT_TRACK", "1")
os.environ.setdefault("PREFECT_SERVER_ANALYTICS_ENABLED", "false")
os.environ.setdefault("PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY", "false")
# Prefect's own 20 s is too short for a first start on a small machine.
os.environ.setdefault("PREFECT_SERVER_EPHEMERAL_STARTUP_TIMEOUT_SECONDS", "180")
# The solver's matrices are tiny, so more BLAS threads only spin on cores that other solves need.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

# A worker's runs get their server in this variable. Commands look again, since a profile may name it.
bypass_web_proxy(os.environ.get("PREFECT_API_URL"))
