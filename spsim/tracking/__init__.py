"""The only code that imports MLflow, which holds a copy of what the store has."""

import os

# MLflow reads this as it is imported and at each call, in whichever thread, so it is never undone.
os.environ["MLFLOW_DISABLE_TELEMETRY"] = "true"
