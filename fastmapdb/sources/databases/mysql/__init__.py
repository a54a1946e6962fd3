"""MySQL and MariaDB, through PyMySQL."""

from importlib.util import find_spec

from fastmapdb.base.errors import SourceError
from fastmapdb.base.progress import Progress
from fastmapdb.sources.databases.drivers import connect_cancellably
from fastmapdb.sources.databases.source import DatabaseSource


def open_mysql(url: str, progress: Progress) -> DatabaseSource:
    """The database at a mysql:// or mariadb:// URL. Either scheme opens either server."""
    if not find_spec("pymysql"):
        raise SourceError(
            'MySQL and MariaDB need a driver. Install it with: pip install "fastmapdb[mysql]"'
        )
    from fastmapdb.sources.databases.mysql.engine import MySQLEngine
    from fastmapdb.sources.databases.mysql.server import MySQLServer

    server = MySQLServer(url)
    return DatabaseSource(connect_cancellably(lambda: MySQLEngine(server), progress), server.url)
