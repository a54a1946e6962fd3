"""The fixtures and rules that all tests share."""

import gc
import os
import signal
import sys
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from tests import backends, passengers, quick, servers, spark_cluster

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
NO_DATA = "the public test tables are not in ../shared/data"
MAY_SKIP = ("live_oracle", "real_gpu")

# As in the command. At Python's own threshold, a tenth of the tests' time goes to collecting.
gc.set_threshold(100_000)

if sys.platform == "win32":  # These need sh, pseudo-terminals or resource limits throughout.
    collect_ignore = ["cli/test_process.py", "export/test_failures.py", "test_scripts.py"]

# Derandomised: each test's examples are seeded from the test itself, the same on every run.
settings.register_profile(
    "fastmapdb",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("fastmapdb")


def pytest_addoption(parser):
    parser.addoption("--all-spark", action="store_true", help="run every engine's case on Spark")
    parser.addoption("--quick", action="store_true", help="run one test of each file, serverless")


def pytest_configure(config):
    # A shell's background job inherits an ignored Ctrl-C, and tests rely on it.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    if hasattr(config, "workerinput"):  # Windows on one display would take each other's focus.
        os.environ.pop(servers.DISPLAY_VARIABLE, None)


@pytest.hookimpl(tryfirst=True)  # Before xdist reads the groups.
def pytest_collection_modifyitems(config, items):
    """Leave out the cases that add nothing, and keep tests that share fixtures in one process."""
    kept = []
    for item in items:
        if item.get_closest_marker("linux") and sys.platform != "linux":
            item.add_marker(pytest.mark.skip("needs Linux"))
        params = item.callspec.params if hasattr(item, "callspec") else {}
        chosen = item.get_closest_marker("only_on")
        if chosen and params.get("backend") not in (None, "spark", "live_oracle", *chosen.args):
            continue
        is_case = any(params.get(name) == "spark" for name in ("backend", "engine"))
        if not is_case or item.get_closest_marker("on_spark") or config.getoption("all_spark"):
            kept.append(item)
        uses_spark = is_case or "spark" in item.fixturenames
        if uses_spark and not item.get_closest_marker("xdist_group"):
            item.add_marker(spark_cluster.GROUP)
        if hasattr(config, "workerinput") and not item.get_closest_marker("xdist_group"):
            item.add_marker(pytest.mark.xdist_group(f"{item.path.parent.name}.{item.path.stem}"))
    if config.getoption("quick"):
        kept = quick.choose(kept)
    config.hook.pytest_deselected(items=list(set(items) - set(kept)))
    items[:] = kept


def pytest_collection_finish():
    gc.freeze()  # Or every full collection walks all that the test modules have imported.


@pytest.fixture(scope="session")
def data():
    """The folder of public test tables."""
    if not DATA.is_dir():
        pytest.skip(NO_DATA)
    return DATA


@pytest.fixture(scope="session")
def passengers_csv(tmp_path_factory):
    """The path of an invented passenger list. Tests share it, so none may change it."""
    path = tmp_path_factory.mktemp("passengers") / "passengers.csv"
    backends.write_csv(passengers.table(), path, "passengers")
    return path


@pytest.fixture(scope="session")
def postgres_server(pytestconfig):
    """The URL of the throwaway server's own database. Tests use `postgres_url`."""
    if pytestconfig.getoption("quick"):
        pytest.skip(quick.NO_SERVER)
    with _address(servers.POSTGRES_VARIABLE, servers.postgres_server) as url:
        yield url


@pytest.fixture
def postgres_url(postgres_server):
    """The URL of a fresh, empty database, as the superuser postgres.

    Roles outlive it. One made `IN ROLE needs_password` must give its password; no other is asked.
    """
    with servers.postgres_database(postgres_server) as url:
        yield url


@pytest.fixture(scope="session")
def pagila(postgres_server, data):
    """The URL of the Pagila sample database. Tests share it, so none may change it."""
    with servers.postgres_database(postgres_server) as url:
        servers.restore(url, data / "pagila-schema.sql", data / "pagila-data.sql")
        yield url


@pytest.fixture(scope="session")
def mysql_server(pytestconfig):
    """The URL of a throwaway MariaDB, or of the server at MYSQL_VARIABLE. Tests use `mysql_url`."""
    if pytestconfig.getoption("quick"):
        pytest.skip(quick.NO_SERVER)
    with _address(servers.MYSQL_VARIABLE, servers.mariadb_server) as url:
        yield url


@pytest.fixture
def mysql_url(mysql_server):
    """The URL of a fresh, empty database, as root. Users that a test makes outlive it."""
    with servers.mysql_database(mysql_server) as url:
        yield url


@pytest.fixture
def oracle_server():
    """`oracle_server()`: a new, empty stand-in for an Oracle database."""
    from tests import oracle_standin

    with oracle_standin.serving() as new_server:
        yield new_server


@pytest.fixture(scope="session")
def spark(pytestconfig):
    """A session on a cluster of two executors. Tests share it, and must undo what they change."""
    if pytestconfig.getoption("quick"):
        pytest.skip(quick.NO_SERVER)
    try:
        spark_cluster.environment()
    except servers.NotInstalled as error:
        pytest.skip(str(error))
    with spark_cluster.session() as session:
        yield session


@pytest.fixture(scope="session")
def spark_connect_url(spark):
    """The sc:// URL of a Spark Connect server on the same cluster."""
    return spark_cluster.connect_url(spark)


_LIVE_ORACLE = pytest.param("live_oracle", marks=pytest.mark.live_oracle)
_LIVE = [_LIVE_ORACLE] if os.environ.get(backends.ORACLE_VARIABLE) else []


@pytest.fixture(params=[*backends.BACKENDS, "oracle", "spark", *_LIVE])
def backend(request):
    """The name of each kind of source in turn."""
    return request.param


@pytest.fixture
def stored(request, tmp_path_factory):
    """`stored(backend, table, name="t")`: a new SOURCE that holds only that Arrow table.

    It is a path or a URL as text, or a frame.
    """

    def store(backend, table, name="t"):
        if backend in backends.FRAMES:
            return backends.FRAMES[backend](table)
        if backend == "spark":
            folder = tmp_path_factory.mktemp("stored")
            return spark_cluster.to_frame(table, request.getfixturevalue("spark"), folder)
        if backend == "postgresql":
            server = request.getfixturevalue("postgres_server")
            url = databases.enter_context(servers.postgres_database(server))
            backends.write_postgresql(table, url, name)
            return url
        if backend == "mysql":
            server = request.getfixturevalue("mysql_server")
            url = databases.enter_context(servers.mysql_database(server))
            backends.write_mysql(table, url, name)
            return url
        if backend == "oracle":
            server = request.getfixturevalue("oracle_server")()
            server.create(backends.oracle_name(name), table, backends.oracle_types(table))
            return server.url
        if backend == "live_oracle":
            url = os.environ[backends.ORACLE_VARIABLE]
            live.close()  # The schema holds one table at a time.
            live.enter_context(backends.live_oracle_table(table, url, name))
            return url
        stem = name if backend in ("csv", "parquet") else "stored"
        path = tmp_path_factory.mktemp("stored") / f"{stem}.{backend}"
        backends.FILES[backend](table, path, name)
        return str(path)

    with ExitStack() as databases, ExitStack() as live:
        yield store


@pytest.fixture(scope="session")
def x_server():
    """The name of the virtual display. Tests use `display` or `qtbot`."""
    with _address(servers.DISPLAY_VARIABLE, servers.x_server) as name:
        yield name
        # Qt ends the process when its X server goes away, so it must let go first.
        widgets = sys.modules.get("PySide6.QtWidgets")
        if widgets and (application := widgets.QApplication.instance()):
            application.shutdown()


@pytest.fixture
def display(x_server, monkeypatch):
    """Point this test, and the processes it starts, at the virtual display."""
    _use_display(x_server, monkeypatch)
    return x_server


@pytest.fixture(scope="session")
def qapp(x_server):
    """The application behind pytest-qt's `qtbot`, on the virtual display."""
    from PySide6.QtWidgets import QApplication

    with pytest.MonkeyPatch.context() as patch:
        _use_display(x_server, patch)
        return QApplication.instance() or QApplication(["fastmapdb"])


@pytest.fixture(autouse=True)
def _no_desktop(request, monkeypatch):
    """Keep tests off the developer's screen: they have the virtual display, or none."""
    if "qapp" in request.fixturenames:
        request.getfixturevalue("display")
    elif "display" not in request.fixturenames:
        monkeypatch.delenv("DISPLAY", raising=False)
        monkeypatch.delenv("WAYLAND_DISPLAY", raising=False)
        if sys.platform != "linux":  # There the desktop needs no variable.
            monkeypatch.setenv("QT_QPA_PLATFORM", "offscreen")


def _use_display(name, patch):
    patch.setenv("DISPLAY", name)
    patch.setenv("QT_QPA_PLATFORM", "xcb")
    patch.delenv("WAYLAND_DISPLAY", raising=False)


@contextmanager
def _address(variable, server):
    """The address of the server that scripts/test started, or else of a new one."""
    with ExitStack() as stack:
        try:
            address = os.environ.get(variable) or stack.enter_context(server())
        except servers.NotInstalled as error:
            pytest.skip(str(error))
        yield address


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_runtest_makereport(item):
    report = yield
    if not any(item.get_closest_marker(name) for name in MAY_SKIP):
        _refuse_skip_in_ci(report)
    return report


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_make_collect_report():
    report = yield
    _refuse_skip_in_ci(report)
    return report


def _refuse_skip_in_ci(report):
    """In CI a skip is a failure, so that a missing server or package cannot pass unseen."""
    if os.environ.get("CI", "").lower() not in ("true", "1"):
        return
    if not report.skipped or hasattr(report, "wasxfail"):
        return
    reason = report.longrepr[2]
    if NO_DATA not in reason and quick.NO_SERVER not in reason:
        report.outcome = "failed"
        report.longrepr = f"In CI this test may not skip. {reason}"
