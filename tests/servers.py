"""Throwaway PostgreSQL, MariaDB and X servers for the tests.

`python -m tests.servers COMMAND...` runs a command while PostgreSQL and X are up. MariaDB starts
when a test first needs it.
"""

import os
import secrets
import select
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from urllib.parse import unquote, urlsplit

import psycopg2

POSTGRES_VARIABLE = "FASTMAPDB_TEST_POSTGRES_URL"
MYSQL_VARIABLE = "FASTMAPDB_TEST_MYSQL_URL"
DISPLAY_VARIABLE = "FASTMAPDB_TEST_DISPLAY"
START_SECONDS = 60

# Every role is trusted, except members of "needs_password", for tests of logging in.
_ACCESS = """\
host all +needs_password 127.0.0.1/32 scram-sha-256
host all all 127.0.0.1/32 trust
host replication postgres 127.0.0.1/32 trust
"""
_SETTINGS = {
    "listen_addresses": "127.0.0.1",
    "unix_socket_directories": "",
    "timezone": "UTC",
    "fsync": "off",
    "full_page_writes": "off",
    "synchronous_commit": "off",
}

_MARIADB_OPTIONS = (
    "--innodb-log-file-size=16M",
    "--innodb-flush-log-at-trx-commit=0",
    "--innodb-file-per-table=0",
    "--debug-no-sync",
    "--skip-name-resolve",
    "--character-set-server=utf8mb4",
    "--default-time-zone=+05:30",  # Nothing may rely on a server in UTC.
)


class NotInstalled(Exception):
    """The server's program is not on this machine."""


@contextmanager
def postgres_server():
    """Yield the URL of a new server on a free loopback port; then stop it and delete its data."""
    programs = _postgres_programs()
    with _unprivileged_home() as (home, launch):
        cluster = home / "cluster"
        locale = "C.UTF-8" if sys.platform == "linux" else "en_US.UTF-8"
        options = ["--username=postgres", "--encoding=UTF8", f"--locale={locale}", "--no-sync"]
        made = subprocess.run(
            [programs / "initdb", *options, cluster], capture_output=True, text=True, **launch
        )
        if made.returncode:
            raise RuntimeError(f"initdb failed:\n{made.stderr}")
        (cluster / "pg_hba.conf").write_text(_ACCESS)
        with _postgres_on(cluster, launch, "ready to accept connections") as url:
            execute(url, "CREATE ROLE needs_password")
            yield url


@contextmanager
def postgres_standby(primary_url):
    """Yield the URL of a hot standby, which cancels at once any read that holds up its replay."""
    with _unprivileged_home() as (home, launch):
        cluster = home / "cluster"
        options = ["--write-recovery-conf", "--checkpoint=fast", "--no-sync", "--no-manifest"]
        command = [_postgres_programs() / "pg_basebackup", *options, "-d", primary_url]
        subprocess.run([*command, "-D", cluster], check=True, **launch)
        ready = "ready to accept read"
        with _postgres_on(cluster, launch, ready, max_standby_streaming_delay=0) as url:
            yield url


@contextmanager
def pgbouncer(database_url, mode="transaction"):
    """Yield the URL of that database behind a PgBouncer with a pool of one connection."""
    path = os.pathsep.join([os.environ.get("PATH", ""), "/usr/sbin"])
    if not (program := shutil.which("pgbouncer", path=path)):
        raise NotInstalled("PgBouncer is not installed; scripts/test installs it.")
    parts, port = urlsplit(database_url), _free_port()
    with _unprivileged_home() as (home, launch):
        (home / "pool.ini").write_text(
            f"[databases]\npool = host={parts.hostname} port={parts.port} "
            f"dbname={parts.path[1:]} user={parts.username}\n"
            f"[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = {port}\nunix_socket_dir =\n"
            f"auth_type = any\npool_mode = {mode}\ndefault_pool_size = 1\n"
            "query_wait_timeout = 20\n"
        )
        with _running([program, "pool.ini"], home / "log", signal.SIGKILL, **launch) as pooler:
            _wait_for_words("PgBouncer", "process up", pooler, home / "log")
            yield f"postgresql://{parts.username}@127.0.0.1:{port}/pool"


@contextmanager
def _unprivileged_home():
    """Yield a new folder, and the arguments that start a program there, though not as root."""
    # PostgreSQL refuses to run as root, and "nobody" may not reach root's own TMPDIR.
    as_root = hasattr(os, "geteuid") and os.geteuid() == 0
    with tempfile.TemporaryDirectory(prefix="fastmapdb-", dir="/tmp" if as_root else None) as home:
        launch = {"cwd": home, "env": {"PATH": os.environ.get("PATH", ""), "LC_ALL": "C"}}
        if as_root:
            import pwd

            nobody = pwd.getpwnam("nobody")
            os.chown(home, nobody.pw_uid, nobody.pw_gid)
            launch |= {"user": nobody.pw_uid, "group": nobody.pw_gid, "extra_groups": []}
        yield Path(home), launch


@contextmanager
def _postgres_on(cluster, launch, ready_words, **more_settings):
    port, log = _free_port(), cluster.parent / "log"
    settings = {**_SETTINGS, **more_settings, "port": port}
    options = [f"--{name}={value}" for name, value in settings.items()]
    command = [_postgres_programs() / "postgres", "-D", cluster, *options]
    with _running(command, log, signal.SIGQUIT, **launch) as server:
        _wait_for_words("PostgreSQL", ready_words, server, log)
        yield f"postgresql://postgres@127.0.0.1:{port}/postgres"


@contextmanager
def postgres_database(server_url):
    """Yield the URL of a new, empty database; then drop it."""
    name = f"test_{secrets.token_hex(6)}"
    execute(server_url, f"CREATE DATABASE {name} TEMPLATE template0")
    try:
        yield urlsplit(server_url)._replace(path=f"/{name}").geturl()
    finally:
        execute(server_url, f"DROP DATABASE IF EXISTS {name} WITH (FORCE)")


def execute(url, statements):
    """Run and commit SQL on PostgreSQL, and return the last statement's rows, if it has any."""
    with closing(psycopg2.connect(url)) as connection:
        connection.autocommit = True
        cursor = connection.cursor()
        cursor.execute(statements)
        return cursor.fetchall() if cursor.description else None


def restore(url, *dumps):
    """Run the SQL files that pg_dump wrote."""
    files = [f"--file={dump}" for dump in dumps]
    command = [_postgres_programs() / "psql", "-qX", "--set=ON_ERROR_STOP=1", *files, url]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)


@contextmanager
def mariadb_server():
    """Yield the URL of a new server on a free loopback port; then stop it and delete its data."""
    path = os.pathsep.join([os.environ.get("PATH", ""), "/usr/sbin", "/usr/libexec"])
    install, daemon = (shutil.which(name, path=path) for name in ("mariadb-install-db", "mariadbd"))
    if sys.platform == "win32" or not (install and daemon):
        raise NotInstalled("MariaDB's server is not installed; scripts/test installs it.")
    # In /tmp, since a socket's path must be short.
    with tempfile.TemporaryDirectory(prefix="fastmapdb-", dir="/tmp") as home:
        options = ["--no-defaults", f"--datadir={home}/data", f"--tmpdir={home}", *_MARIADB_OPTIONS]
        options += ["--user=root"] if os.geteuid() == 0 else []
        first_login = ["--auth-root-authentication-method=normal", "--skip-test-db"]
        made = subprocess.run([install, *options, *first_login], capture_output=True, text=True)
        if made.returncode:
            raise RuntimeError(f"mariadb-install-db failed:\n{made.stdout}{made.stderr}")
        port, log = _free_port(), Path(home, "log")
        place = ["--bind-address=127.0.0.1", f"--port={port}", f"--socket={home}/socket"]
        with _running([daemon, *options, *place], log, signal.SIGKILL) as server:
            _wait_for_words("MariaDB", "ready for connections", server, log)
            yield f"mysql://root@127.0.0.1:{port}"


@contextmanager
def mysql_database(server_url):
    """Yield the URL of a new, empty database, whose collation ignores case; then drop it."""
    name = f"test_{secrets.token_hex(6)}"
    execute_mysql(server_url, f"CREATE DATABASE {name} COLLATE utf8mb4_general_ci")
    try:
        yield urlsplit(server_url)._replace(path=f"/{name}").geturl()
    finally:
        execute_mysql(server_url, f"DROP DATABASE IF EXISTS {name}")


def connect_mysql(url, **options):
    """A PyMySQL connection that commits each statement, and takes several at once."""
    import pymysql

    parts = urlsplit(url)
    return pymysql.connect(
        host=parts.hostname,
        port=parts.port,
        user=parts.username,
        password=unquote(parts.password or ""),
        database=parts.path[1:] or None,
        autocommit=True,
        ssl_disabled=True,
        client_flag=pymysql.constants.CLIENT.MULTI_STATEMENTS,
        **options,
    )


def execute_mysql(url, statements):
    """Run SQL on MySQL or MariaDB, and return the last statement's rows."""
    with connect_mysql(url) as connection, connection.cursor() as cursor:
        cursor.execute(statements)
        rows = cursor.fetchall()
        while cursor.nextset():
            rows = cursor.fetchall()
        return list(rows)


@contextmanager
def x_server():
    """Yield the name of a new virtual display with software OpenGL, such as ":3"."""
    if sys.platform != "linux":
        raise NotInstalled("Qt can use Xvfb only on Linux.")
    if not shutil.which("Xvfb"):
        raise NotInstalled("Xvfb is not installed; scripts/test installs it.")
    with ExitStack() as stack:
        log = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="fastmapdb-")), "log")
        # Xvfb picks a free display, and writes its number to the pipe once it is ready.
        reading, writing = os.pipe()
        answer = stack.enter_context(os.fdopen(reading))
        screen = ["-screen", "0", "1920x1200x24", "-dpi", "96"]
        command = ["Xvfb", "-displayfd", str(writing), *screen, "-nolisten", "tcp", "-noreset"]
        stack.enter_context(_running(command, log, signal.SIGTERM, pass_fds=[writing]))
        os.close(writing)
        ready = select.select([answer], [], [], START_SECONDS)[0]
        if not (number := answer.readline().strip() if ready else ""):
            raise RuntimeError(f"Xvfb did not start:\n{log.read_text()}")
        yield f":{number}"


@contextmanager
def _running(command, log, stop, **launch):
    with log.open("w") as stream:
        process = subprocess.Popen(
            command, stdin=subprocess.DEVNULL, stdout=stream, stderr=stream, **launch
        )
    try:
        yield process
    finally:
        process.send_signal(stop)
        try:
            process.wait(10)
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()


def _wait_for_words(name, words, server, log):
    """Wait for the server's own word that it is ready: whatever else answers is not ours."""
    deadline = time.monotonic() + START_SECONDS
    while words not in log.read_text():
        if server.poll() is not None or time.monotonic() > deadline:
            raise RuntimeError(f"{name} did not start:\n{log.read_text()}")
        time.sleep(0.02)


def _postgres_programs():
    """The folder of initdb, which Debian and Red Hat keep off the PATH."""
    if sys.platform == "win32":
        raise NotInstalled("The throwaway PostgreSQL needs Linux or macOS.")
    packaged = [
        *Path("/usr/lib/postgresql").glob("*/bin/initdb"),
        *Path("/usr").glob("pgsql-*/bin/initdb"),
    ]
    if not (initdb := max(packaged, default=None) or shutil.which("initdb")):
        raise NotInstalled("PostgreSQL's initdb is not installed; scripts/test installs it.")
    return Path(initdb).resolve().parent


def _free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def main(command):
    """Run `command` with the servers' addresses in its environment, and return its status."""
    for name in ("SIGTERM", "SIGHUP"):
        signal.signal(getattr(signal, name), lambda number, frame: sys.exit(128 + number))
    with ExitStack() as stack:
        addresses = {}
        for variable, server in (POSTGRES_VARIABLE, postgres_server), (DISPLAY_VARIABLE, x_server):
            try:
                addresses[variable] = stack.enter_context(server())
            except NotInstalled as error:
                print(error, file=sys.stderr)
        child = subprocess.Popen(command, env=os.environ | addresses)
        stack.callback(child.terminate)
        # Ctrl-C reaches the command too, which then ends in its own way.
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        status = child.wait()
        return status if status >= 0 else 128 - status


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
