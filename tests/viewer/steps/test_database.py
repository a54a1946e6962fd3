"""Step 1, with real clicks and keys."""

import uuid
from contextlib import closing
from pathlib import Path

import psycopg2
import pytest
from PySide6.QtCore import QSettings, Qt
from PySide6.QtWidgets import QFileDialog, QLabel, QWidget

from fastmapdb.base.odbc_strings import braced
from fastmapdb.spec import Attribute, SourceSpec, Spec, replace
from tests import servers
from viewer.state import recent
from viewer.steps.database.address import Address, FieldError, address_of, pasted_source
from viewer.wizard import DATABASE, PICTURE, RELATION

LEFT, ENTER = Qt.MouseButton.LeftButton, Qt.Key.Key_Return
PASSWORD = "s3cr@t/:#?% x"


@pytest.fixture
def page(window):
    return window.wizard.pages[DATABASE]


@pytest.fixture
def guarded(postgres_url):
    """The address of a database with one table, for a role that must give PASSWORD."""
    user = f"an@lyst {uuid.uuid4().hex[:8]}"
    with closing(psycopg2.connect(postgres_url)) as connection, connection:
        connection.cursor().execute(
            f'CREATE ROLE "{user}" LOGIN PASSWORD %s IN ROLE needs_password;'
            "CREATE TABLE t AS SELECT n * 1.5 AS a, sin(n) AS b FROM generate_series(1, 30) n;"
            f'GRANT SELECT ON t TO "{user}"',
            [PASSWORD],
        )
    return Address(**{**vars(address_of(postgres_url)), "user": user})


def open_tab(qtbot, page, panel):
    bar = page.tabs.tabBar()
    qtbot.mouseClick(bar, LEFT, pos=bar.tabRect(page.tabs.indexOf(panel)).center())
    return panel


def fill(qtbot, page, address, password):
    form = open_tab(qtbot, page, page.servers[address.scheme])
    for name, line in form.fields.items():
        qtbot.keyClicks(line, password if name == "password" else getattr(address, name, ""))
    return form


def click_recent(qtbot, page, url):
    spot = page.recent.visualRect(page.recent.index_of(url)).center()
    qtbot.mouseClick(page.recent.viewport(), LEFT, pos=spot)


def everything_written(window):
    settings = QSettings("FastMapDB", "FastMapDB")
    settings.sync()
    stored = Path(settings.fileName())
    words = [label.text() for label in window.findChildren(QLabel)]
    words += [widget.toolTip() for widget in window.findChildren(QWidget)]
    return " ".join(
        [*words, repr(window.session.spec), stored.read_text() if stored.exists() else ""]
    )


def test_next_alone_opens_the_demo(qtbot, window, session, settle):
    qtbot.mouseClick(window.wizard.next, LEFT)
    settle()
    assert (session.spec.source.url, window.wizard.current) == ("demo", RELATION)
    assert recent.recent_sources() == []


def test_a_chosen_file_opens_and_is_remembered(qtbot, window, page, settle, tmp_path, monkeypatch):
    path = tmp_path / "<b>sales.csv"
    path.write_text("a,b\n1,2\n3,5\n")
    monkeypatch.setattr(QFileDialog, "getOpenFileName", lambda *_: (str(path), ""))
    qtbot.mouseClick(page.file.browse, LEFT)
    settle()
    assert (window.wizard.current, page.summary()) == (RELATION, "<b>sales.csv")

    qtbot.mouseClick(window.wizard.back, LEFT)
    path.unlink()
    click_recent(qtbot, page, str(path))
    settle()
    assert "There is no file" in page.status.notice.text()
    assert page.status.isVisible() and page.status.parent() is page.recent.parent()
    page.recent.setFocus()
    qtbot.keyClick(page.recent, Qt.Key.Key_Delete)
    assert recent.recent_sources() == []


def test_a_failed_file_does_not_turn_next_into_the_demo(window, page, session, settle, tmp_path):
    session.connect_to(tmp_path / "none.csv")
    settle()
    assert page.status.isVisible() and page.status.parent() is page.file
    assert not window.wizard.next.isEnabled()


def test_a_wrong_password_loses_nothing_and_is_shown_nowhere(qtbot, window, page, settle, guarded):
    form = fill(qtbot, page, guarded, "wr0ng")
    qtbot.mouseClick(form.test, LEFT)
    settle()
    assert "password authentication failed" in form.test_status.notice.text()
    qtbot.mouseClick(window.wizard.next, LEFT)
    settle()
    assert page.status.isVisible() and page.status.parent() is form
    assert not form.test_status.isVisible()
    assert form.fields["user"].text() == guarded.user
    assert "wr0ng" not in everything_written(window)

    qtbot.keyClicks(window.focusWidget(), PASSWORD)
    qtbot.mouseClick(form.test, LEFT)
    settle()
    assert form.notice.text() == "The connection works. It offers 1 relation."
    assert window.session.connection.value is None
    qtbot.keyClick(form.fields["password"], ENTER)
    settle()
    assert (window.wizard.current, window.session.overview.value.rows) == (RELATION, 30)
    assert "s3cr" not in everything_written(window)


def test_the_mysql_and_odbc_forms_connect_and_keep_no_password(
    qtbot, window, page, settle, guarded, mysql_url
):
    server = address_of(mysql_url)
    user = server.database
    servers.execute_mysql(
        mysql_url,
        f"create table t (a int); create user {user} identified by 's3cr;}}'; "
        f"grant select on t to {user}",
    )
    form = fill(qtbot, page, Address("mysql", server.host, server.port, user, user), "wr0ng")
    qtbot.mouseClick(form.open, LEFT)
    settle()
    assert window.focusWidget() is form.fields["password"]
    qtbot.keyClicks(window.focusWidget(), "s3cr;}")
    qtbot.keyClick(window.focusWidget(), ENTER)
    settle()
    assert (window.session.spec.source.table, window.wizard.current) == ("t", RELATION)

    qtbot.mouseClick(window.wizard.back, LEFT)
    place = f"Server={guarded.host};Port={guarded.port};Database={guarded.database}"
    string = f"Driver={{PostgreSQL Unicode}};{place}"
    typed = Address("odbc", f"{string};PWD={braced(PASSWORD)}", user=guarded.user)
    form = fill(qtbot, page, typed, "")
    qtbot.mouseClick(form.open, LEFT)
    settle()
    assert (window.wizard.current, window.session.overview.value.rows) == (RELATION, 30)
    assert form.fields["host"].text() == string
    assert address_of(recent.recent_sources()[0].url) == Address("odbc", string, user=guarded.user)
    assert "s3cr" not in everything_written(window)


def test_a_recent_server_asks_for_its_password(qtbot, window, page, session, settle, guarded):
    panel = open_tab(qtbot, page, page.url)
    qtbot.keyClicks(panel.url, guarded.url(PASSWORD))
    qtbot.keyClick(panel.url, ENTER)
    settle()
    assert "s3cr" not in panel.url.text() + everything_written(window)
    for button in (window.wizard.back, page.demo):
        qtbot.mouseClick(button, LEFT)
    settle()
    qtbot.mouseClick(window.wizard.back, LEFT)
    click_recent(qtbot, page, guarded.url())
    form = page.servers["postgresql"]
    assert window.focusWidget() is form.fields["password"]
    assert "Enter the password" in form.notice.text()
    qtbot.keyClicks(window.focusWidget(), PASSWORD)
    qtbot.keyClick(window.focusWidget(), ENTER)
    settle()
    assert (session.spec.source.table, window.wizard.current) == ("t", RELATION)


def test_an_opened_spec_asks_for_its_password_and_keeps_its_choices(
    qtbot, window, page, session, settle, guarded, tmp_path
):
    spec = Spec(source=SourceSpec(guarded.url(), "t"))
    replace(spec, attributes={"a": Attribute(weight=3.0), "b": Attribute()}).save(
        tmp_path / "s.toml"
    )
    window.open_spec(tmp_path / "s.toml")
    settle()
    assert window.focusWidget() is page.servers["postgresql"].fields["password"]
    qtbot.keyClicks(window.focusWidget(), PASSWORD)
    qtbot.keyClick(window.focusWidget(), ENTER)
    settle()
    assert session.spec.attributes["a"].weight == 3
    assert window.wizard.current == PICTURE


@pytest.mark.xdist_group("spark")
def test_the_spark_form_leads_to_a_picture(qtbot, window, page, settle, spark, spark_connect_url):
    spark.sql("CREATE VIEW waves AS SELECT sin(id) AS a, cos(id) AS b FROM range(0, 50, 1, 1)")
    try:
        form = fill(qtbot, page, Address("spark", spark_connect_url), "")
        qtbot.mouseClick(form.open, LEFT)
        settle()
        assert window.wizard.current == RELATION
        assert [source.url for source in recent.recent_sources()] == [spark_connect_url]
        window.session.choose_relation("waves")
        settle()
        window.wizard.go_to(PICTURE)
        settle()
        assert window.session.result.value.coordinates.shape == (50, 3)
    finally:
        spark.sql("DROP VIEW waves")


def test_a_wallet_s_password_is_asked_for_and_shown_nowhere(
    qtbot, window, page, settle, oracle_server, tmp_path
):
    server = oracle_server()
    (tmp_path / "ewallet.pem").write_text("ENCRYPTED")
    address = address_of(f"{server.url}?wallet_location={tmp_path}")
    form = fill(qtbot, page, address, "tiger")
    qtbot.mouseClick(form.open, LEFT)
    settle()
    field = form.fields["wallet_password"]
    assert window.focusWidget() is field
    qtbot.keyClicks(field, "s3c&ret")
    (tmp_path / "ewallet.pem").write_text("")  # A key without a password is not tried.
    qtbot.mouseClick(form.open, LEFT)
    settle()
    assert window.session.connection.ready
    assert "s3c" not in everything_written(window) + field.displayText()


def test_a_bad_field_is_named_and_focused(qtbot, window, page, session):
    form = fill(qtbot, page, Address("oracle", "db.invalid", "15x", "orcl"), "tiger")
    qtbot.mouseClick(form.open, LEFT)
    assert "1 to 65535" in form.notice.text()
    assert window.focusWidget() is form.fields["port"]
    assert not session.attempt


@pytest.mark.parametrize(
    ("address", "url"),
    [
        (Address("oracle", "h", "1522", "a/b", "c##x"), "oracle://c%23%23x:p%40@h:1522/a%2Fb"),
        (Address("oracle", "prod_tns", user="u"), "oracle://u:p%40@prod_tns"),
        (Address("oracle", "h", "1521", "", "u", "sid=x"), "oracle://u:p%40@h:1521?sid=x"),
        (Address("mysql", "h", "1", "d", "u", "ssl=1"), "mysql://u:p%40@h:1/d?ssl=1"),
        (Address("odbc", "My DSN", user="u"), "odbc:///?connect=DSN=My DSN;UID=u;PWD=p%40"),
        (Address("postgresql", "[::1]", "5", "é", "u"), "postgresql://u:p%40@[::1]:5/%C3%A9"),
        (Address("postgresql", "/s", "", "d", "u", "a=b"), "postgresql://u:p%40@%2Fs/d?a=b"),
        (Address("postgresql", "a:1,b:2", "", "d", "u"), "postgresql://u:p%40@a:1,b:2/d"),
    ],
)
def test_a_form_and_its_url_agree(address, url):
    assert address.url("p@") == url
    assert address_of(url) == address


@pytest.mark.parametrize(
    ("typed", "token", "url"),
    [
        ("spark://a:7077,b:7077", "", "spark://a:7077,b:7077"),
        ("sc://h", "t;1", "sc://h/;token=t%3B1"),
        ("sc://h:1/;use_ssl=true;token=old", "new", "sc://h:1/;use_ssl=true;token=new"),
    ],
)
def test_a_spark_address_takes_its_token_and_gives_it_up(typed, token, url):
    assert Address("spark", typed).url(token) == url
    assert "token" not in address_of(url).host
    assert address_of(url).url(token) == url


@pytest.mark.parametrize(
    ("typed", "token", "field", "words"),
    [
        ("127.0.0.1:1", "", "host", "spark://host:7077"),
        ("spark://127.0.0.1:1", "t", "password", "takes no token"),
    ],
)
def test_a_bad_spark_address_is_named(qtbot, window, page, session, typed, token, field, words):
    form = fill(qtbot, page, Address("spark", typed), token)
    qtbot.mouseClick(form.open, LEFT)
    assert words in form.notice.text()
    assert window.focusWidget() is form.fields[field]
    assert not session.attempt


@pytest.mark.parametrize(
    "words", ["scott/tiger@orcl", "host=h password=tiger", "postgres:/u:tiger@h"]
)
def test_a_connection_string_is_refused_without_repeating_it(words):
    with pytest.raises(FieldError, match="Give a postgresql://") as caught:
        pasted_source(words)
    assert "tiger" not in str(caught.value)


def test_the_recent_list_is_short_and_survives_damaged_settings(session):
    QSettings("FastMapDB", "FastMapDB").setValue("recent_sources", "[1, {")
    for number in [*range(20), 15]:
        recent.remember(f"oracle://u:tiger@db{number}")
    urls = [source.url for source in recent.recent_sources()]
    assert urls[:2] == ["oracle://u@db15", "oracle://u@db19"]
    assert len(set(urls)) == len(urls) == 12
