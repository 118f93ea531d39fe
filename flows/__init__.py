"""The application: Prefect flows, settings and the command line."""

import os

# Prefect reads these once, on import, and every module that imports Prefect lives in this package.
os.environ.setdefault("DO_NOT_TRACK", "1")
os.environ.setdefault("PREFECT_SERVER_ANALYTICS_ENABLED", "false")
os.environ.setdefault("PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY", "false")
# Prefect's own 20 s is too short for a first start on a small machine.
os.environ.setdefault("PREFECT_SERVER_EPHEMERAL_STARTUP_TIMEOUT_SECONDS", "180")
# The solver's matrices are tiny, so more BLAS threads only spin on cores that other solves need.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

# A plant's web proxy cannot reach a server on this machine's loopback.
if any(name.lower() in ("http_proxy", "all_proxy") for name in os.environ):
    _direct = os.environ.get("no_proxy") or os.environ.get("NO_PROXY") or ""
    if _direct != "*" and "127.0.0.1" not in _direct:
        os.environ["no_proxy"] = os.environ["NO_PROXY"] = f"{_direct},127.0.0.1".lstrip(",")
