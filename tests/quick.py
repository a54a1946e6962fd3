"""The tests of `scripts/test --quick`: the first of each file that needs no server and is not slow.

So a new file joins by itself. Open it with its plainest test, and mark a costly opening `slow`.
"""

NO_SERVER = "--quick starts no server"
_SERVER_FIXTURES = {"postgres_server", "mysql_server", "spark"}
_SERVER_BACKENDS = {"postgresql", "mysql", "spark", "live_oracle"}


def needs_server(item):
    parameters = item.callspec.params.values() if hasattr(item, "callspec") else ()
    words = {value for value in parameters if isinstance(value, str)}
    return bool(_SERVER_FIXTURES & set(item.fixturenames) or _SERVER_BACKENDS & words)


def choose(items):
    """The quick tests among `items`, in their order."""
    first_of_file = {}
    for item in items:
        if not (needs_server(item) or item.get_closest_marker("slow")):
            first_of_file.setdefault(item.path, item)
    return list(first_of_file.values())
