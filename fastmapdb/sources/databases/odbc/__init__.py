"""Any database with an ODBC driver, through pyodbc."""

from fastmapdb.base.errors import SourceError
from fastmapdb.base.progress import Progress
from fastmapdb.sources.databases.drivers import connect_cancellably
from fastmapdb.sources.databases.source import DatabaseSource


def open_odbc(url: str, progress: Progress) -> DatabaseSource:
    """The database at odbc://DSN or odbc:///?connect=STRING."""
    try:
        from fastmapdb.sources.databases.odbc.server import ODBCServer
    except ImportError as error:
        advice = (
            'Install it with: pip install "fastmapdb[odbc]"'
            if isinstance(error, ModuleNotFoundError)
            else "It needs unixODBC: on Debian, apt install unixodbc; on macOS, brew's unixodbc."
        )
        raise SourceError(f"ODBC needs pyodbc. {advice}") from None
    from fastmapdb.sources.databases.odbc.source import CopyingEngine, ODBCSource

    server = connect_cancellably(lambda: ODBCServer(url), progress)
    return ODBCSource(CopyingEngine(server), server.url)
