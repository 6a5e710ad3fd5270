import os

from hypothesis import settings

# Tests that import Ray or MLflow themselves must be as quiet as the product is.
os.environ |= {"RAY_USAGE_STATS_ENABLED": "0", "RAY_USAGE_STATS_REPORT_URL": "off"}
os.environ |= {"MLFLOW_DISABLE_TELEMETRY": "true"}
os.environ |= {"MPLBACKEND": "agg", "OPENBLAS_NUM_THREADS": "1"}
for name in ("RAY_ADDRESS", "MLFLOW_TRACKING_URI", "RAY_AUTH_TOKEN", "RAY_AUTH_MODE"):
    os.environ.pop(name, None)

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("seeded")

pytest_plugins = ["shared_fixtures"]
