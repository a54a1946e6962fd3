"""Each target damages one input and gives it to FastMapDB, which may refuse it but not fail."""

import json
import os
import random
import re
import time
import warnings
from contextlib import suppress
from functools import cached_property
from unittest import mock

import psutil
import tomli_w

import fastmapdb
from fastmapdb.attributes.description import describe_relation
from fastmapdb.base import odbc_strings
from fastmapdb.base.databases import server_name
from fastmapdb.base.errors import FastMapDBError
from fastmapdb.base.passwords import hide_password, without_password
from fastmapdb.sources import open_source
from fastmapdb.sources.databases.mysql import login as mysql
from fastmapdb.sources.databases.oracle import login as oracle
from fastmapdb.sources.databases.postgresql.server import PostgreSQLServer
from fastmapdb.spec import SourceSpec, Spec
from tests import shop
from tests.fuzzing import samples
from tests.fuzzing.mutations import damaged_archive, damaged_bytes, damaged_text, damaged_tree

TARGETS = ("text", "notation", "archive", "binary", "query", "url", "spec", "model")
MOST_CPU_SECONDS = 20  # For one input. The first may have to compile kernels.
MOST_BYTES = 1 << 30  # That one input may add to the process.

_PYTHONS_WORDS = re.compile("set_int_max_str_digits|recursion depth|INTERNAL Error")
_OUR_SQL_FAILED = re.compile("(Conversion|Binder|Parser|Catalog|Out of Range) Error")
_OPTIONS = (
    *({"skip": rows} for rows in (0, 1, 3, 10**12)),
    *({"header_rows": rows} for rows in (0, 2, 10**30)),
    *({"footer": rows} for rows in (0, 2, 10**12)),
    *({"delimiter": mark} for mark in (",", " ", "  ", "fixed", "fixed:2,3", "\\", "é", "^")),
    *({"encoding": name} for name in ("utf-16", "utf-7", "cp1251", "unicode_escape")),
    {"header": False},
    {"comment": "-"},
    {"escape": "backslash"},
    {"totals": "drop"},
    {"stacked": "join"},
    {"merge_levels": True},
)


class Fuzzer:
    """Writes its inputs to `folder`, where the last one stays."""

    def __init__(self, folder):
        self._folder = folder

    def run(self, target, seed):
        """Try one input. True if it was accepted, and False if it was clearly refused."""
        process = psutil.Process()
        seconds, memory = time.process_time(), process.memory_info().rss
        try:
            with warnings.catch_warnings(action="ignore"):
                getattr(self, f"_{target}")(random.Random(f"{target} {seed}"))
            is_accepted = True
        except FastMapDBError as error:
            assert not _PYTHONS_WORDS.search(str(error)), error
            assert target in ("query", "binary") or not _OUR_SQL_FAILED.search(str(error)), error
            is_accepted = False
        assert time.process_time() - seconds < MOST_CPU_SECONDS
        assert process.memory_info().rss - memory < MOST_BYTES
        return is_accepted

    def _text(self, random):
        name, text = random.choice(list(samples.TEXTS.items()))
        options = random.choice(_OPTIONS) if random.random() < 0.25 else {}
        self._read(name, damaged_text(text, random).encode(), **options)

    def _notation(self, random):
        columns = []
        for sound in random.sample(samples.NOTATIONS, 3):
            digits = [re.sub("[0-9]", lambda _: random.choice("0123999"), sound) for _ in "123"]
            others = [damaged_text(sound, random), *random.sample(digits, random.randrange(4))]
            columns.append((others + [sound] * 90)[:90])
        quoted = ([cell.replace('"', '""') for cell in row] for row in zip(*columns, strict=True))
        text = "a,b,c\n" + "".join('"' + '","'.join(row) + '"\n' for row in quoted)
        kinds = (
            {"a": random.choice(("numeric", "currency", "date"))} if random.random() < 0.2 else {}
        )
        self._read("cells.csv", text.encode(), kinds)

    def _archive(self, random):
        name, parts = random.choice(list(self._archives.items()))
        self._read(name, damaged_archive(parts, random))

    def _binary(self, random):
        name, raw = random.choice(list(self._binary_files.items()))
        self._read(name, damaged_bytes(raw, random))

    def _query(self, random):
        query = damaged_text(random.choice(samples.QUERIES), random)
        self._written("query.sql", query.encode())
        with open_source(random.choice(self._databases)) as source:
            source.relation(None, query).read()

    def _url(self, random):
        """Only parses the URL: nothing here connects."""
        url = damaged_text(random.choice(samples.URLS), random)
        self._written("url.txt", url.encode())
        hide_password(url, url)
        with suppress(FastMapDBError):
            Spec.from_dict({"source": {"url": without_password(url)}}).to_toml()
        parsers = {
            "postgresql": PostgreSQLServer,
            "mysql": mysql.login_of,
            "oracle": oracle.login_of,
            "odbc": lambda url: odbc_strings.url_of(odbc_strings.settings_of(url)),
        }
        with mock.patch.dict(os.environ, HOME=str(self._folder)):  # No option file of the user's.
            parsers.get(server_name(url), str)(url)

    def _spec(self, random):
        choices = random.choice((samples.SPEC_1, samples.SPEC_2, samples.SPEC_PER_KEY))
        if random.random() < 0.3:
            spec = self._written("spec.toml", damaged_text(tomli_w.dumps(choices), random).encode())
        else:
            spec = damaged_tree(choices, random)
            self._written("spec.json", json.dumps(spec).encode())
        fastmapdb.project(self._shop, spec=spec).model.save(self._folder / "fitted.json")
        fastmapdb.Model.load(self._folder / "fitted.json")

    def _model(self, random):
        keys = random.choice(self._models)
        if random.random() < 0.2:
            text = damaged_text(json.dumps(keys), random)
        else:
            text = json.dumps(damaged_tree(keys, random))
        model = fastmapdb.Model.load(self._written("model.json", text.encode()))
        table = keys["spec"]["source"]["table"]
        (model.annotate if "groups" in keys else model.transform)(self._shop, table)

    def _read(self, name, raw, kinds=None, **options):
        with open_source(self._written(name, raw), SourceSpec(**options)) as source:
            for table in source.relations()[:2]:
                source.raw_lines(table.name)
                relation = source.relation(table.name, None, kinds)
                relation.read().table.validate(full=True)
                json.dumps(describe_relation(relation, Spec()).to_json())

    def _written(self, name, raw):
        (path := self._folder / name).write_bytes(raw)
        return path

    @cached_property
    def _archives(self):
        return samples.archives()

    @cached_property
    def _binary_files(self):
        (folder := self._folder / "sound").mkdir(exist_ok=True)
        return samples.binary_files(folder)

    @cached_property
    def _shop(self):
        return shop.store_files("csv", shop.shop_tables(20, 60), self._folder)

    @cached_property
    def _databases(self):
        return [self._shop, shop.store_files("sqlite", shop.shop_tables(20, 60), self._folder)]

    @cached_property
    def _models(self):
        path, models = self._folder / "model.json", []
        for spec in (samples.SPEC_1, samples.SPEC_2, samples.SPEC_PER_KEY):
            fastmapdb.project(self._shop, spec=spec).model.save(path)
            models.append(json.loads(path.read_bytes()))
        return models
