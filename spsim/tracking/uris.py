"""This module checks tracking URIs, and keeps their passwords out of messages and records.

Throughout, a URI of None stands for the store's own database.
"""

import os
import re
from contextlib import suppress
from typing import TYPE_CHECKING
from urllib.parse import parse_qsl, quote, quote_plus, unquote, urlencode, urlsplit

from spsim.errors import SweepError

if TYPE_CHECKING:
    from sqlalchemy import URL

VARIABLE = "MLFLOW_TRACKING_URI"
_SECRET_NAME = re.compile("pass|pwd|token|secret|credential|signature|api.?key|odbc_connect", re.I)
# What a detached launch is given of the environment, besides the URI.
CREDENTIALS = (
    *(f"MLFLOW_TRACKING_{name}" for name in ("USERNAME", "PASSWORD", "TOKEN", "AUTH")),
    *("MLFLOW_TRACKING_INSECURE_TLS", "MLFLOW_TRACKING_AWS_SIGV4", "MLFLOW_WORKSPACE"),
    *("DATABRICKS_HOST", "DATABRICKS_TOKEN", "PGPASSWORD"),
)


def is_server(uri: str | None) -> bool:
    """Return whether a URI names a tracking server, and not a database."""
    return bool(uri and not is_database(uri))


def is_database(uri: str | None) -> bool:
    """Return whether a URI names an SQL database, which MLflow opens directly."""
    return not uri or bool(re.match(r"(sqlite|postgresql|mysql|mssql)(\+\w+)?://", uri))


def is_file(uri: str | None) -> bool:
    """Return whether a URI names an SQLite file."""
    return not uri or uri.startswith("sqlite")


def database_url(uri: str) -> "URL":
    """Parse a database's URI with SQLAlchemy."""
    from sqlalchemy import make_url

    return make_url(uri)


def _can_be_read(uri: str) -> bool:
    """Return whether a URI parses as meant. An @ after the host betrays an unescaped password."""
    with suppress(Exception):  # the parsers' messages would repeat the URI
        if is_database(uri):
            url = database_url(uri)
            return is_file(uri) or "@" not in f"{url.host}{url.database}"
        parts = urlsplit(uri)
        has_host = parts.port != 0 and (parts.hostname or not uri.startswith("http"))
        return bool(has_host) and "@" not in parts.path + parts.query + parts.fragment
    return False


def given(option: str | None) -> str | None:
    """Return the URI from `--tracking-uri` or else the environment, and refuse a malformed one."""
    uri = option or os.environ.get(VARIABLE) or None
    if uri and (not re.match(r"[\w+-]+://|databricks$", uri) or re.match("file:|postgres:", uri)):
        shown = "this" if re.search("[@?]|:.*:", uri) else f"'{uri}'"
        raise SweepError(
            f"{shown} is not a tracking URI that MLflow takes: give http://HOST:PORT, "
            f"postgresql://USER@HOST/NAME or sqlite:///FILE, in --tracking-uri or {VARIABLE}"
        )
    if uri and not _can_be_read(uri):
        raise SweepError(
            "the tracking URI can't be read: check its host and port, and in a password write "
            "@ as %40, / as %2F, ? as %3F and # as %23"
        )
    return uri


def redacted(uri: str | None) -> str | None:
    """Return a URI without its secrets. A server's user name goes too, since it may be a token."""
    if not uri or is_file(uri):
        return uri
    if is_database(uri):
        url = database_url(uri)
        url = url.difference_update_query(filter(_SECRET_NAME.search, url.query))
        return url._replace(password=None).render_as_string()
    parts = urlsplit(uri)
    query = urlencode([pair for pair in parse_qsl(parts.query) if not _SECRET_NAME.search(pair[0])])
    host = parts.netloc.rpartition("@")[2]
    return parts._replace(netloc=host, query=query, path=parts.path.rstrip("/")).geturl()


def same_place(one: str | None, other: str | None) -> bool:
    """Return whether two URIs are equal apart from their secrets."""
    return redacted(one) == redacted(other)


def with_credentials(recorded: str | None, option: str | None = None) -> str | None:
    """Return the user's URI if it names the same place as the recorded one, or else the latter.

    A recorded URI has no password, and the user's may have it.
    """
    try:
        uri = given(option)
    except SweepError:
        if option:
            raise
        return recorded
    return uri if same_place(uri, recorded) else recorded


def _secrets(uri: str | None) -> list[str]:
    found: list[str | None] = [os.environ.get(n) for n in CREDENTIALS if _SECRET_NAME.search(n)]
    if uri and is_database(uri):
        url = database_url(uri)
        named = (values for k, values in url.normalized_query.items() if _SECRET_NAME.search(k))
        found += [url.password, *(value for values in named for value in values)]
    elif uri:
        parts = urlsplit(uri)
        found += [word := parts.password or parts.username, unquote(word or "")]
        found += [value for name, value in parse_qsl(parts.query) if _SECRET_NAME.search(name)]
    forms = {form for s in found if s for form in (s, quote(s, safe=""), quote(s), quote_plus(s))}
    return sorted(forms, key=len, reverse=True)


def scrubbed(text: str, uri: str | None) -> str:
    """Return a library's message with every password and token removed."""
    text = text.replace(uri, str(redacted(uri))) if uri else text
    for secret in _secrets(uri):
        text = text.replace(secret, "***")
    return text
