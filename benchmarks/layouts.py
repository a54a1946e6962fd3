"""The neighbours layout beside UMAP in 3D, on the same rows and the same distance."""

import argparse
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy.spatial.distance import pdist
from sklearn.metrics import silhouette_score
from umap import UMAP

import fastmapdb
from benchmarks.labelled_tables import LabelledTable, flights, labelled_tables, vectors_of
from benchmarks.measuring import at_least, at_most, compare, hardware, once
from distances.neighbours_kept import neighbours_kept
from distances.sweep import distance_matrix

FIGURES = ["neighbours kept", "stress at the best scale", "silhouette"]
JUDGED_ROWS = 3000


def judged(result: Any, points: np.ndarray, classes: np.ndarray) -> list[float]:
    """The `FIGURES` of any picture of a result's rows."""
    metric, rows = result._projection.metric, result._projection.encoded
    points = np.asarray(points, np.float64)
    sample = np.random.default_rng(0).permutation(len(rows))[:JUDGED_ROWS]
    true = distance_matrix(metric, rows[sample])[np.triu_indices(len(sample), 1)]
    shown = pdist(points[sample])
    stress = np.sqrt(1 - (true @ shown) ** 2 / (true @ true) / (shown @ shown))
    silhouette = silhouette_score(points[sample], classes[sample].astype(str))
    return [neighbours_kept(metric, rows, points, 0), stress, silhouette]


def quality(folder: Path | None) -> None:
    """Every table, cut to 3,000 rows. UMAP is given the matrix of true distances."""
    figures, placed = {}, []
    for table in (table.sample(JUDGED_ROWS) for table in (*labelled_tables(folder), flights())):
        result = fastmapdb.project(table.rows, layout="neighbours")
        peer = UMAP(n_components=3, metric="precomputed", random_state=0)
        pictures = {
            "neighbours": result.coordinates,
            "UMAP": peer.fit_transform(fastmapdb.distance_matrix(table.rows)),
            "refined": fastmapdb.project(table.rows, layout="refined").coordinates,
        }
        figures[table.name] = {
            (name, layout): value
            for layout, points in pictures.items()
            for name, value in zip(FIGURES, judged(result, points, table.classes), strict=True)
        }
        half = fastmapdb.project(table.rows[::2], layout="neighbours")
        others = fastmapdb.project(table.rows[1::2], model=half.model)
        placed.append([others.neighbours_kept, half.neighbours_kept])
    frame = pd.DataFrame(figures).T[FIGURES]
    frame.loc["mean"] = means = frame.mean()
    print(frame.round(2).to_string())
    kept, stress, silhouette = (means[name, "neighbours"] / means[name, "UMAP"] for name in FIGURES)
    at_least("Neighbours kept, against UMAP's", kept, 0.95)
    at_most("Stress, against UMAP's", stress, 0.75)
    at_least("Silhouette, against UMAP's", silhouette, 0.9)
    new, fitted = np.mean(placed, axis=0)
    at_least("Neighbours kept by placed rows, against fitted ones", new / fitted, 0.7)


def as_islands(rows: pd.DataFrame) -> Any:
    """The neighbours layout with all text as categories, which UMAP can be given as vectors."""
    text = rows.select_dtypes(exclude="number")
    attributes = {name: {"kind": "categorical" if name in text else "numeric"} for name in rows}
    return fastmapdb.project(rows, spec={"attributes": attributes}, layout="neighbours")


def speed(table: LabelledTable, most: float) -> None:
    """One warm run of each, on all cores. UMAP gets vectors with the same distances."""
    warm_up = table.sample(5000).rows
    UMAP(n_components=3, n_epochs=11).fit(vectors_of(as_islands(warm_up)))
    outputs: list[Any] = []
    ours, memory = once(lambda: outputs.append(as_islands(table.rows)))
    result, vectors = outputs[0], vectors_of(outputs[0])
    peer, _ = once(lambda: outputs.append(UMAP(n_components=3).fit_transform(vectors)))
    compare(f"{len(table.rows):,} {table.name} (+{memory:,.0f} MB)", ours, "UMAP", peer, most)
    for name, points in (("neighbours", result.coordinates), ("UMAP", outputs[1])):
        values = judged(result, points, table.classes)
        print(
            f"  {name}:",
            *(f"{key} {value:.3f};" for key, value in zip(FIGURES, values, strict=True)),
        )


def draw(path: Path) -> None:
    """Flights and a Gaussian cloud at three sizes, each along its two widest directions."""
    cloud = pd.DataFrame(np.random.default_rng(0).normal(size=(30_000, 8))).add_prefix("x")
    figure = Figure((18, 12), layout="constrained")
    panels = figure.subplots(3, 4)
    for line, size in zip(panels, (300, 3000, 30_000), strict=True):
        for pair, whole in zip(
            line.reshape(2, 2),
            (flights(), LabelledTable("cloud", cloud, np.zeros(30_000))),
            strict=True,
        ):
            table = whole.sample(size)
            result = as_islands(table.rows)
            peer = UMAP(n_components=3).fit_transform(vectors_of(result))
            for panel, name, points in zip(
                pair, ("neighbours", "UMAP"), (result.coordinates, peer), strict=True
            ):
                centred = points - points.mean(axis=0)
                x, y, _ = np.linalg.svd(centred, full_matrices=False)[2] @ centred.T
                colours = pd.factorize(table.classes)[0]
                panel.scatter(x, y, 300 / size**0.6, colours, cmap="tab10", vmax=10, linewidths=0)
                panel.set(title=f"{size:,} {table.name}: {name}", aspect="equal")
    figure.savefig(path)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, help="A folder with more of the labelled tables.")
    parser.add_argument("--only", choices=["quality", "30000", "flights"], action="append")
    parser.add_argument("--draw", type=Path, help="Only draw both methods' pictures to this file.")
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    print(hardware())
    if options.draw:
        draw(options.draw)
        return
    cases = {
        "quality": lambda: quality(options.data),
        "30000": lambda: speed(flights().sample(30_000), 0.5),
        "flights": lambda: speed(flights(), 0.1),
    }
    for name in options.only or cases:
        cases[name]()


if __name__ == "__main__":
    main()
