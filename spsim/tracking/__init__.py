"""The only code that imports MLflow. These switches must be set before it does."""

import os

os.environ["MLFLOW_DISABLE_TELEMETRY"] = "true"
# With its own defaults, one call to a server that is down blocks for four minutes.
os.environ.setdefault("MLFLOW_HTTP_REQUEST_MAX_RETRIES", "2")
os.environ.setdefault("MLFLOW_HTTP_REQUEST_BACKOFF_FACTOR", "0")
