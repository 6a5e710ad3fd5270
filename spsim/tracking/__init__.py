"""This package copies launches from the store to MLflow. No other package imports MLflow."""

import os

# MLflow reads this as it is imported and at each call, in whichever thread, so it is never undone.
os.environ["MLFLOW_DISABLE_TELEMETRY"] = "true"
