"""This module adapts MLflow's web app to open on runs, with no Assistant pane over the charts."""

from flask import Response, request

from spsim.tracking.mlflow_internals import web_apps

__all__ = ["app"]

pages, app = web_apps()

# MLflow keeps both choices in the browser, and has no setting for them.
_DEFAULTS = b"""</title><script>
localStorage["mlflow.assistant.fab.autoOpenedOnFirstLoad_v1"] = true;
localStorage["mlflow.workflowType_v1"] ??= '"machine_learning"';
</script>"""


@pages.before_request
def _ignore_browser_cache() -> None:
    """Always send the start page, as the browser may have cached a plain MLflow's on this port."""
    if request.path == "/":
        for header in ("HTTP_IF_NONE_MATCH", "HTTP_IF_MODIFIED_SINCE"):
            request.environ.pop(header, None)


@pages.after_request
def _set_defaults(response: Response) -> Response:
    if request.path == "/" and response.status_code == 200:
        response.direct_passthrough = False
        response.set_data(response.get_data().replace(b"</title>", _DEFAULTS))
    return response
