"""The only code that imports Ray. These switches must be set before it does."""

import os

os.environ["RAY_USAGE_STATS_ENABLED"] = "0"
# A head can still report that its statistics are off. This is no URL, so nothing is sent.
os.environ["RAY_USAGE_STATS_REPORT_URL"] = "off"
# Under `uv run`, Ray would upload the working folder and build a second environment.
os.environ["RAY_ENABLE_UV_RUN_RUNTIME_ENV"] = "0"
