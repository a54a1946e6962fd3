import datetime as dt
import json
import math

import numpy as np
import pytest

from fastmapdb import Spec, SpecError
from fastmapdb.base.passwords import hide_password, without_password
from fastmapdb.spec import as_spec

CHOICES = {
    "p": math.inf,
    "class": "status",
    "sample": 10,
    "source": {"url": "postgresql://analyst@localhost/bank", "table": "public.customers"},
    "attributes": {
        'say "hi". x': {},
        "tier": {"levels": ["a", 2], "matrix": np.array([[0, 1], [1, 0]]), "scale": 2},
    },
    "filters": [
        {"column": "day", "op": "between", "value": [dt.date(2020, 1, 1), dt.date(2021, 1, 1)]},
        {"column": "age", "op": "not-null"},
    ],
    "view": {"opacity": 0.5},
}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_spec_comes_back_from_its_file(tmp_path, encoding):
    spec, path = as_spec(CHOICES), tmp_path / "spec.toml"
    spec.save(path)
    path.write_bytes(path.read_text("utf-8").replace("\n", "\r\n").encode(encoding))
    assert as_spec(path) == spec


def test_the_dict_form_is_strict_json():
    choices = json.loads(json.dumps(as_spec(CHOICES).to_dict(), allow_nan=False))
    assert as_spec(choices).p == math.inf
    assert as_spec(choices).attributes == as_spec(CHOICES).attributes


@pytest.mark.parametrize(
    ("choices", "message"),
    [
        ({"pivot": "best"}, 'Unknown key "pivot". Did you mean "pivots"'),
        ({"attributes": {"a": {"wieght": 1}}}, 'Attribute "a".*Did you mean "weight"'),
        ({"attributes": {"a": {"kind": "catagorical"}}}, 'Did you mean "categorical"'),
        ({"attributes": {"a": {"weight": -1}}}, 'Attribute "a": weight'),
        ({"attributes": {"a": {"scale": 0}}}, "scale must be"),
        ({"attributes": {"a": {"matrix": [[0]]}}}, "needs levels"),
        ({"attributes": ["a"]}, "attributes must be a table"),
        ({"p": 0.5}, "p must be 1 or more"),
        ({"p": math.nan}, "p must be 1 or more"),
        ({"p": "two"}, 'p cannot be "two"'),
        ({"sample": 0}, "sample must be"),
        ({"version": 3}, "Upgrade"),
        ({"source": {"table": "t", "query": "select 1"}}, "not both"),
        ({"filters": [{"column": "a", "op": ">"}]}, "needs a value"),
        ({"filters": [{"column": "a", "op": "between", "value": [1]}]}, "two values"),
        ({"filters": [{"op": "="}]}, '"column" must be given'),
    ],
)
def test_a_wrong_spec_names_the_key(choices, message):
    with pytest.raises(SpecError, match=message):
        as_spec(choices)


def test_a_spec_made_in_code_is_checked_too():
    with pytest.raises(SpecError, match='Did you mean "farthest"'):
        as_spec(Spec(pivots="furthest"))


@pytest.mark.parametrize(
    ("url", "safe"),
    [
        ("postgresql://u:s3cret@h:5/d", "postgresql://u@h:5/d"),
        ("postgresql://u:s3cret@/#x@h/d", "postgresql://u@h/d"),
        ("postgresql://u@corp:s3cret@h/d", "postgresql://u@corp@h/d"),
        ("postgresql://h/d?password=s3cret&sslmode=require", "postgresql://h/d?sslmode=require"),
        ("postgresql://h:5/d?user=u@corp&password=s3cret", "postgresql://h:5/d?user=u@corp"),
        ("sc://h:15002/;token=s3cret", "sc://h:15002/"),
        ("sc://h:1/;token=s3cret&x;user_id=a@b.org", "sc://h:1/;user_id=a@b.org"),
    ],
)
def test_a_password_reaches_no_file_or_message(url, safe):
    assert without_password(url) == safe
    assert "s3cret" not in hide_password(f"cannot reach {url}", url)
    spec = as_spec({"source": {"url": url}})
    assert "s3cret" not in spec.to_toml() + repr(spec)
