"""The classic FastMapDB experiment: from a PostgreSQL table to the picture, by table size."""

import io
from pathlib import Path

import fastmapdb
from benchmarks.measuring import duration, side_by_side

CHART = Path(__file__).parents[1] / "docs" / "images" / "classic-experiment.png"
BY_ROWS = [(rows, 10) for rows in (10_000, 20_000, 40_000, 80_000)]
BY_ATTRIBUTES = [(20_000, attributes) for attributes in range(5, 11)]
Times = dict[tuple[int, int], list[float]]


def classic() -> None:
    from tests import servers

    times: Times = {}
    with servers.postgres_server() as url:
        for rows, attributes in dict.fromkeys(BY_ROWS + BY_ATTRIBUTES):
            name = f"t_{rows}_{attributes}"
            columns = ", ".join(f"random() AS x{i}" for i in range(attributes))
            servers.execute(
                url,
                f"CREATE TABLE {name} AS SELECT {columns}, chr(97 + i % 3) AS kind "
                f"FROM generate_series(1, {rows}) i; ANALYZE {name}",
            )
            placed, drawn = times[rows, attributes] = _measure(url, name)
            print(
                f"{rows:,} x {attributes} from PostgreSQL: {duration(placed)} to coordinates, "
                f"{duration(drawn)} to a PNG",
                flush=True,
            )
    _chart(times)


def _measure(url: str, name: str) -> list[float]:
    from fastmapdb.attributes.legend import classes_of
    from fastmapdb.export.picture import ExportedPicture, write_picture

    def place() -> fastmapdb.Result:
        return fastmapdb.project(url, name, {"class": "kind"})

    def draw() -> None:
        result = place()
        picture = ExportedPicture(
            result.coordinates, classes_of(result.rows.table["kind"]), "kind", name
        )
        write_picture(picture, io.BytesIO(), "png")

    return side_by_side(place, draw, runs=3, rest=0)


def _chart(times: Times) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(8, 3), layout="constrained")
    panels = figure.subplots(1, 2, sharey=True)
    names = ("Rows, with 10 attributes", "Attributes, with 20,000 rows")
    for varied, (panel, shapes) in enumerate(zip(panels, (BY_ROWS, BY_ATTRIBUTES), strict=True)):
        sizes = [shape[varied] for shape in shapes]
        for stage, label in ((1, "Read, place and draw a PNG"), (0, "Read and place")):
            panel.plot(sizes, [times[shape][stage] for shape in shapes], "o-", label=label)
        panel.set_xticks(sizes, [f"{size // 1000}k" if size > 999 else size for size in sizes])
        panel.set_xlabel(names[varied])
        panel.spines[["top", "right"]].set_visible(False)
    panels[0].set(ylabel="Seconds", ylim=(0, None))
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=2)
    figure.savefig(CHART, dpi=90)
