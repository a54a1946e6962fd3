"""Maps of linked and grouped rows: their distance, their specs and models, and the commands."""

import json
import sqlite3
from contextlib import closing

import numpy as np
import pyarrow as pa
import pytest
from scipy.spatial.distance import cdist

import fastmapdb
from fastmapdb.api.model import fitted_model_of
from fastmapdb.cli.process import run
from fastmapdb.execution import runners
from fastmapdb.sources.related import relation
from tests.shop import shop_tables, store_files


@pytest.fixture
def shop(tmp_path):
    return store_files("sqlite", shop_tables(), tmp_path)


@pytest.fixture
def printed(capfd):
    def output(*words):
        status = run(list(words))
        out, err = capfd.readouterr()
        assert status == 0, err
        return out

    return output


def test_a_link_has_one_weight_and_a_mix_one_scale(shop):
    def squares(weight, **link):
        related = [{"table": "orders", "weight": weight, **link}]
        names = fastmapdb.project(shop, "customers", {"related": related}).spec.attributes
        attributes = {name: {} for name in names if name.startswith("orders.")}
        present = [{"column": "orders.day.max", "op": "not-null"}] * (not link)
        present += [{"column": "orders.count", "op": ">", "value": 0}]
        spec = {"related": related, "attributes": attributes, "filters": present}
        rows = fastmapdb.project(shop, "customers", spec).rows.table.select(list(attributes))
        return fastmapdb.distance_matrix(shop, "customers", spec) ** 2, rows.to_pandas()

    # Under the balanced scale, the mean square of a distance is the sum of its weights.
    assert squares(3)[0].mean() == pytest.approx(3)
    measured, rows = squares(1, summaries=["count", "channel.share"])
    mixes = cdist(*[rows.filter(like="share")] * 2, "sqeuclidean")
    counts = cdist(*[rows[["orders.count"]]] * 2, "sqeuclidean")
    assert measured == pytest.approx(mixes / mixes.mean() / 2 + counts / counts.mean() / 2)


def test_a_suggested_spec_has_the_distance_that_was_judged(tmp_path):
    tables = shop_tables(customers=200, orders=1500)
    orders = tables["orders"].to_pandas()
    on_the_web = orders.channel.eq("web").groupby(orders.customer_id).mean()
    is_online = on_the_web.reindex(tables["customers"]["id"].to_numpy()) > 0.25
    tables["customers"] = tables["customers"].append_column("online", pa.array(is_online))
    source = store_files("sqlite", tables, tmp_path)
    first = fastmapdb.project(source, "customers", {"related": ["orders"], "class": "online"})
    suggestion = first.suggest()
    second = fastmapdb.project(spec=suggestion.spec)
    models = fitted_model_of(first.model), fitted_model_of(second.model)
    before, after = ({t.name: t for t in model.distance.metric.terms} for model in models)
    assert {name: term.weight for name, term in after.items()} == suggestion.weights
    assert after["orders.channel.share.web"].scale == before["orders.channel.share.web"].scale


def test_only_skewed_counts_and_sums_get_a_logarithm():
    keys = np.repeat(np.arange(40), [1, 2] * 19 + [3, 90])
    flat = pa.table({"who": keys, "paid": np.arange(len(keys)) % 7 + 1.5})
    spec = {"source": {"per": "who", "summaries": ["paid.sum", "paid.mean"]}}
    attributes = fastmapdb.project(flat, spec=spec).spec.attributes
    transforms = {name: settings.transform for name, settings in attributes.items()}
    assert transforms == {"count": "log", "paid.sum": "log", "paid.mean": "none"}


@pytest.mark.parametrize(
    "choice",
    [("--table", "customers", "--with", "orders"), ("--table", "orders", "--per", "customer_id")],
)
def test_a_saved_spec_and_a_model_fix_the_columns(shop, printed, tmp_path, choice, monkeypatch):
    first = printed("project", shop, *choice, "--save-spec", "s.toml", "--save-model", "m.json")
    assert printed("project", "--spec", "s.toml") == first
    assert printed("project", shop, "--model", "m.json") == first
    tables = shop_tables(seed=1)
    tables["orders"] = tables["orders"].set_column(7, "channel", [["phone", "web"] * 100])
    later = store_files("parquet", tables, tmp_path / "later")
    for words in (("--spec", "s.toml"), ("--model", "m.json"), ("--model", "m.json", *choice)):
        assert printed("project", later, *words).splitlines()[0] == first.splitlines()[0]

    result = fastmapdb.project(spec="s.toml")
    for rows in (shop, result.rows.table):
        assert result.model.transform(rows) == pytest.approx(result.coordinates)
    monkeypatch.setattr(runners, "MOST_ROWS", 0)
    monkeypatch.setattr(relation, "_KEPT_CELLS", 0)
    streamed = json.loads(printed("project", shop, *choice, "--json"))
    assert streamed["spec"] == result.spec.to_dict()


def test_every_command_takes_links_and_the_statement_runs_as_printed(shop, printed):
    choice = shop, "--table", "customers", "--with", "orders", "--where", "orders.count", ">", "7"
    statement = printed("project", *choice, "--sql")
    report = json.loads(printed("project", *choice, "--json"))
    assert (report["sql"], report["spec"]["version"]) == (statement, 2)
    assert json.loads(printed("describe", *choice, "--json"))["rows"] == report["rows"]
    plotted = json.loads(printed("plot", "histogram", *choice, "--x", "orders.items.max", "--json"))
    assert plotted["used"] == report["rows"]
    assert "orders." in printed("rank", *choice, "--class", "region")
    assert printed("outliers", *choice, "--json")
    assert "inferred" in printed("links", shop)
    assert len(json.loads(printed("links", shop, "--table", "products", "--json"))) == 1

    statement = printed("project", shop, "--table", "products", "--per", "category", "--sql")
    with closing(sqlite3.connect(shop)) as connection:
        assert [row[:2] for row in connection.execute(statement)] == [
            (category, 4) for category in ("books", "food", "tools")
        ]
