"""The desktop app. Internal. Importing this package loads neither Qt nor VisPy."""

from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING

from viewer.display import application, has_display

if TYPE_CHECKING:
    from fastmapdb.projection.projection import Projection
    from fastmapdb.spec import Spec

__all__ = ["has_display", "run_app", "show"]


def run_app(spec: "Spec | None" = None, path: Path | None = None, to_picture: bool = False) -> None:
    """Run the app until it is closed, starting from `spec`, which is saved at `path`.

    Ctrl-C closes it and raises `KeyboardInterrupt`. Where no window can open, this raises
    `DisplayError`.
    """
    application()
    from fastmapdb.api.compiling import compiling_in_background
    from viewer.app import MainWindow
    from viewer.running import run_until_closed, signals_deferred
    from viewer.state.session import Session
    from viewer.wizard import PICTURE, RELATION

    with signals_deferred() as received, closing(Session()) as session:
        window = MainWindow(session)
        if spec is not None:
            session.adopt(spec, path)
            window.wizard.head_for(PICTURE if to_picture else RELATION)
        with compiling_in_background():
            run_until_closed(window, window.closed, received)


def show(result: "Projection") -> None:
    """Show `result` in a window, as `run_app` does the app. It needs OpenGL too."""
    application(needs_opengl=True)
    from viewer.running import run_until_closed, signals_deferred
    from viewer.window import PictureWindow

    with signals_deferred() as received:
        window = PictureWindow(result)
        run_until_closed(window, window.closed, received)
