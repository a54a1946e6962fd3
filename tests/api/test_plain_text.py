"""Messages leave the library as plain `str`, whatever parts they were built from."""

import numpy as np

import fastmapdb


def test_warnings_and_hints_are_plain_strings(tmp_path):
    amounts = np.append(np.random.default_rng(0).random(199), 1e6)
    lines = [
        f"{amount:.4f},0{1 + row % 9}/0{1 + row % 7}/2020,a" for row, amount in enumerate(amounts)
    ]
    source = tmp_path / "paid.csv"
    source.write_text("\n".join(["amount,day,constant", *lines]))
    result, written = fastmapdb.project(source), fastmapdb.project_to(source, tmp_path / "out.csv")
    assert any("--date-order" in warning for warning in result.warnings)
    assert any('transform = "log"' in hint for hint in result.hints)
    texts = [*result.warnings, *result.hints, *written.warnings]
    for report in (result.report(), written.report()):
        texts += report["warnings"] + report["hints"]
    assert {type(text) for text in texts} == {str}
