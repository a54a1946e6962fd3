"""Small, sound inputs of every kind, for the fuzzer to damage."""

import bz2
import gzip
import io
import lzma
import zipfile

import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pyreadstat
from pyarrow import feather, orc

_ROWS = "".join(f"{name},{i}.5,{3 * i},2024-01-0{i}\n" for i, name in enumerate("abcdef", 1))
_CSV = f"name,price,count,day\n{_ROWS}"
TEXTS = {
    "plain.csv": _CSV,
    "report.csv": "Sales report\nAccount,123\n\nshop,Sales,,day\n,2023,2024,\n"
    f"{_ROWS}Total,24.0,63,\n\nSource: us\n\nkey,value\nx,1\ny,2\nz,3\n",
    "quoted.csv": 'sep=;\r\n"a";"b";c\r\n"x;""y""";1,5;"two\r\nlines"\r\n# note\r\nz;2,5;a\\;b\r\n',
    "sections.csv": "item,n,cost\n,pcs,EUR\nNorth,,\na,1,2\nb,3,4\nSubtotal,4,6\nSouth,,\n"
    "c,5,6\nd,7,9\nSubtotal,12,15\n",
    "fixed.txt": "name      age  town\nAnn Lee    31  New York\nBo          4  Rome\n"
    "Cy Young   55  Oslo\nDee        19  Le Mans\n",
    "r.txt": '"a" "b"\n"1" 1.5 "x y"\n"2" NA "z"\n"3" 2 "w"\n',
    "psql.txt": " id | name | pay\n----+------+------\n  1 | Ann +| 1.50\n    | Lee  |\n"
    "  2 | Bo   |\n(2 rows)\n",
    "mysql.txt": "+----+------+\n| id | name |\n+----+------+\n|  1 | Ann  |\n|  2 | NULL |\n"
    "+----+------+\n2 rows in set (0.00 sec)\n",
    "spool.lst": "SQL> select * from t;\n\n  ID NAME\n---- -----\n   1 Ann\n   2 Bo\n\n"
    "2 rows selected.\n",
    "weka.arff": "% note\n@relation r\n@attribute 'a b' numeric\n@attribute d date \"yyyy-MM-dd\"\n"
    "@attribute s string\n@attribute class {x,'y z'}\n@data\n1,2024-01-02,'a\\n',x\n"
    "?,?,b,'y z',{2}\n{0 3, 3 x}\n",
    "orange.tab": "a\tb\tc\td\nc\tx y\ts\tt\n\tclass\tmeta\t\n1\tx\tk\t2024-01-02\n?\ty\tl\t~\n",
    "flags.tab": "C#a\tcD#b\tmS#c\n1\tx\tk\n2\ty\tl\n",
    "page.html": '<html><meta charset="utf-8"><table id="t"><tr><th rowspan="2">a<th colspan="2">b'
    '<tr><th>c<th>d<tr><td rowspan="2">x<td>1<td>2<tr><td>3<td>4&amp;<tr><td>y<td>5<td>6</table>',
    "sheet.xml": '<?xml version="1.0"?><Workbook><Worksheet ss:Name="s"><Table><Row><Cell>a</Cell>'
    '<Cell ss:Index="3">b</Cell></Row><Row><Cell ss:MergeAcross="1">1</Cell><Cell>2</Cell></Row>'
    "</Table></Worksheet></Workbook>",
    "lines.jsonl": '{"a": 1, "b": {"c": "x", "d": [1]}}\n{"a": 2.5, "b": {"c": null}, "e": true}\n',
    "array.json": '[{"a": 1, "b": "x"},\n {"a": 2, "b": {"c": 3}}]',
    "wrapped.json": '{"meta": {"n": 2},\n "data": [{"a": 1, "b": "x"}, {"a": 2, "b": "y"}]}',
    "split.json": '{"columns": ["a", "b"], "index": [0, 1], "data": [[1, "x"], [2, "y"]]}',
    "columns.json": '{"a": {"0": 1, "1": 2}, "b": {"0": "x", "1": "y"}}',
}
# fmt: off
NOTATIONS = (
    "1,234.5", "1.234,5", "5,29,550", "(3)", "12.5%", "2e-3", "$(4.75)", "12,- €", "CHF 1'234",
    "<5", "2024-02-29", "31.12.2024", "12/31/24 6:30 PM", "Tuesday, December 31st, 2024",
    "5. März 2024", "2024年3月5日", "2024年3月5日 14時30分", "2024-12-31T18:30:05.25+01:00",
    "31-Dec-24 23:59 CET", "08:15", "8:15 PM", "08.15.30", "31:05:10", "2 days 03:00:00", "1h 30m",
    "PT5M", "1900-01-01 08:15:00", "20241231", "true",
)
# fmt: on
PASSWORD = "sesame"
URLS = (
    f"postgresql://ann:{PASSWORD}@db.invalid:5432/shop?statement_timeout=5s&sslmode=require",
    f"mysql://ann:{PASSWORD}@db.invalid:3306/shop?ssl_mode=required&connect_timeout=5",
    f"mariadb://ann@[2001:db8::1]/shop?password={PASSWORD}&max_statement_time=2",
    f"oracle://ann:{PASSWORD}@db.invalid:1521/shop?call_timeout=5&protocol=tcps",
    f"odbc://ann:{PASSWORD}@Shop?Encrypt=yes",
    f"odbc:///?connect=Driver={{A B}};Server=db.invalid,1433;UID=ann;PWD={{{PASSWORD};}}}}}};App=x",
    f"sc://db.invalid:15002/;user_id=ann@example.invalid;token={PASSWORD}",
)
QUERIES = (
    "SELECT age, (age + 1) * 2 AS b, 'it''s' AS \"c d\" FROM customers WHERE id IN (1, 2) -- note",
    "WITH t AS (SELECT * FROM customers) SELECT [age] l, region FROM (SELECT * FROM t) /* x */;",
)
SPEC_1 = {
    "version": 1,
    "p": 1.5,
    "class": "channel",
    "refine": True,
    "seed": 7,
    "sample": 40,
    "source": {"table": "orders", "skip": 0, "header_rows": 1, "footer": 0, "delimiter": ","},
    "attributes": {
        "amount": {"kind": "currency", "weight": 2.0, "scale": "iqr", "missing": "drop"},
        "weight": {"transform": "log", "modifier": "exp", "scale": 2.5},
        "day": {"kind": "date"},
        "id": {"period": 24.0},
        "channel": {"kind": "string"},
        "product_id": {"order": list(range(1, 13))},
        "items": {"levels": [1, 2, 3], "matrix": [[0, 1, 2.5], [1, 0, 2], [2.5, 2, 0]]},
    },
    "filters": [
        {"column": "day", "op": "between", "value": ["2001-01-01", "2030-12-31"]},
        {"column": "items", "op": "in", "value": [1, 2, 3]},
    ],
    "view": {"point_size": 6.5, "opacity": 0.8},
    "plot": {"kind": "histogram", "x": "weight", "bins": 4, "x_range": [0, 24]},
}
SPEC_2 = {
    "version": 2,
    "class": "area",
    "predict": True,
    "scores": True,
    "cutoff": 0.5,
    "label": "id",
    "source": {
        "table": "customers",
        "encoding": "utf-8",
        "comment": "#",
        "rename": {"region": "area"},
        "missing": {"age": [-999]},
        "merge_levels": {"area": ["north"]},
    },
    "groups": {"count": 3, "edits": [{"split": 1}, {"merge": [1, 2]}], "names": {"1": "Big"}},
    "marks": [{"name": "Mine", "colour": "#D55E00", "key": "id", "rows": [1, 2]}],
    "related": [
        {
            "table": "orders",
            "on": {"id": "customer_id"},
            "summaries": ["count", "amount.sum", "channel.share"],
            "levels": {"channel": ["web"]},
            "filters": [{"column": "items", "op": ">", "value": 1}],
            "weight": 2.0,
        }
    ],
}
SPEC_PER_KEY = {
    "version": 2,
    "layout": "neighbours",
    "source": {"table": "orders", "per": ["product_id"], "summaries": ["count", "weight.mean"]},
}
_ODS = (
    '<office:document-content xmlns:office="urn:oasis:names:tc:opendocument:xmlns:office:1.0" '
    'xmlns:table="urn:oasis:names:tc:opendocument:xmlns:table:1.0"><office:body>'
    '<office:spreadsheet><table:table table:name="s"><table:table-row>'
    '<table:table-cell office:value-type="string" office:string-value="a" '
    'table:number-columns-spanned="2" table:number-rows-spanned="1"/></table:table-row>'
    '<table:table-row table:number-rows-repeated="3"><table:table-cell office:currency="EUR" '
    'office:value-type="currency" office:value="1.5" table:number-columns-repeated="2"/>'
    '<table:table-cell office:value-type="date" office:date-value="2024-01-02"/>'
    "</table:table-row></table:table></office:spreadsheet></office:body></office:document-content>"
)


def archives():
    """By a file's name, the texts of its parts."""
    book, saved = openpyxl.Workbook(), io.BytesIO()
    rows = [["shop", "Sales", None], [None, "a", "b"], ["x", 1.5, "=1+1"], [None, 2, 3]]
    for row in [*rows, ["y", 4, pd.Timestamp("2024-01-02")]]:
        book.active.append(row)
    for cells in ("B1:C1", "A3:A4"):
        book.active.merge_cells(cells)
    book.active["B3"].number_format = '"$"#,##0.00'
    book.save(saved)
    with zipfile.ZipFile(saved) as archive:
        names = [name for name in archive.namelist() if not name.startswith(("doc", "xl/theme"))]
        xlsx = {name: archive.read(name).decode() for name in names}
    ods = {
        "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
        "META-INF/manifest.xml": "<manifest/>",
        "content.xml": _ODS,
    }
    return {"book.xlsx": xlsx, "book.ods": ods, "two.zip": {"a.csv": _CSV, "b/c.json": '{"a": 1}'}}


def binary_files(folder):
    """By a file's name, its bytes."""
    frame = pd.read_csv(io.StringIO(_CSV), parse_dates=["day"])
    labels = {"variable_value_labels": {"count": {3: "few", 6: "more", 9: "most"}}}
    pyreadstat.write_sav(frame, folder / "poll.sav", missing_ranges={"count": [18]}, **labels)
    pyreadstat.write_dta(frame, folder / "poll.dta", **labels)
    pyreadstat.write_xport(frame, folder / "poll.xpt")
    orc.write_table(pa.Table.from_pandas(frame), folder / "table.orc")
    frame["name"] = pd.Categorical(frame["name"], ordered=True)
    frame["month"] = frame["day"].dt.to_period("M")
    table = pa.Table.from_pandas(frame.set_index("count"))
    feather.write_feather(table, folder / "table.feather", compression="uncompressed")
    pq.write_table(table, folder / "table.parquet")
    text = _CSV.encode()
    return {path.name: path.read_bytes() for path in sorted(folder.glob("*.*"))} | {
        "text.csv.gz": gzip.compress(text, mtime=0),
        "text.csv.bz2": bz2.compress(text),
        "text.csv.xz": lzma.compress(text),
        "text.csv.zst": pa.compress(text, "zstd", asbytes=True),
        "wide.csv": _CSV.encode("utf-16"),
        "korean.csv": "이름,값\n서울,1\n부산,2\n".encode("cp949"),
    }
