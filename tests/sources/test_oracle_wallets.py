"""Oracle's wallets and SIDs, with the real driver against a listener of our own."""

import datetime
import socket
import ssl
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import oracledb
import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from fastmapdb.base.errors import SourceError
from fastmapdb.base.passwords import without_password
from fastmapdb.sources import open_source
from fastmapdb.sources.databases.oracle.login import login_of

SECRET = "w@llet-s3cret"


@pytest.fixture
def wallet(tmp_path):
    """A folder as Oracle's cloud gives one: a certificate, and a key behind SECRET."""
    key, now = ec.generate_private_key(ec.SECP256R1()), datetime.datetime.now(datetime.UTC)
    name, day = x509.Name.from_rfc4514_string("CN=analyst"), datetime.timedelta(1)
    draft = x509.CertificateBuilder(name, name, key.public_key(), 1, now - day, now + day)
    pem, lock = serialization.Encoding.PEM, serialization.BestAvailableEncryption(SECRET.encode())
    folder = tmp_path / "my wallet (1)"
    folder.mkdir()
    (folder / "ewallet.pem").write_bytes(
        key.private_bytes(pem, serialization.PrivateFormat.PKCS8, lock)
        + draft.sign(key, hashes.SHA256()).public_bytes(pem)
    )
    return folder


def first_request(listener, wallet):
    """What a client sends first, once it has shown the wallet's certificate."""
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(wallet / "ewallet.pem", password=SECRET)
    context.load_verify_locations(wallet / "ewallet.pem")
    context.verify_mode = ssl.CERT_REQUIRED
    listener.settimeout(10)
    with listener, context.wrap_socket(listener.accept()[0], server_side=True) as line:
        line.settimeout(10)
        request = b""
        with suppress(OSError):
            while b"CONNECT_DATA" not in request and (part := line.recv(8192)):
                request += part
        return request.decode("latin-1")


@pytest.mark.parametrize(
    ("place", "asked"),
    [
        ("sales_high?", "(SERVICE_NAME=sales)"),
        ("127.0.0.1:{}/sales?protocol=tcps&ssl_server_dn_match=no&", "(SERVICE_NAME=sales)"),
        ("127.0.0.1:{}?sid=orcl&protocol=tcps&ssl_server_dn_match=no&", "(SID=orcl)"),
    ],
)
def test_the_driver_opens_the_wallet_and_its_password_goes_no_further(wallet, place, asked):
    listener = socket.create_server(("127.0.0.1", 0))
    port = listener.getsockname()[1]
    (wallet / "tnsnames.ora").write_text(
        f"sales_high = (description=(address=(protocol=tcps)(host=127.0.0.1)(port={port}))"
        "(connect_data=(service_name=sales))(security=(ssl_server_dn_match=no)))\n"
    )
    url = f"oracle://u:tiger@{place.format(port)}wallet_password={SECRET}&wallet_location={wallet}"
    with ThreadPoolExecutor(1) as pool:
        heard = pool.submit(first_request, listener, wallet)
        with pytest.raises(SourceError, match="Cannot connect to") as caught:  # It hangs up.
            open_source(url)
        assert asked in heard.result()
    login = login_of(url)
    for shown in (str(caught.value), heard.result(), without_password(url), repr(login)):
        assert "s3cret" not in shown
    assert (login.user, login.password) == ("u", "tiger")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("wallet_location={}", "wallet's password is missing"),
        ("wallet_location={}&wallet_password=s3cret", "wallet's password is wrong"),
        ("wallet_location={}/absent", "no ewallet.pem"),
        ("sid=", "sid needs a name"),
    ],
)
def test_a_wallet_that_will_not_open_is_explained(wallet, oracle_server, options, words):
    with pytest.raises(SourceError, match=words):
        open_source(f"oracle://u:tiger@standin.invalid?{options.format(wallet)}")


def test_a_sid_takes_the_network_options():
    address = oracledb.ConnectParams()
    address.parse_connect_string(login_of("oracle://u@[::1]?SID=orcl&sdu=9000").dsn)
    assert (address.host, address.port, address.sid, address.sdu) == ("::1", 1521, "orcl", 9000)
    with pytest.raises(SourceError, match="both a service name and a SID"):
        login_of("oracle://u@h/service?sid=orcl")
