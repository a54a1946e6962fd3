"""Writing a Spark relation's tables: Parquet by the executors, text through the driver."""

from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from urllib.parse import quote, unquote
from urllib.request import url2pathname

import pyarrow.parquet as pq

from distances.stress import Reference
from fastmapdb.base.errors import SourceError
from fastmapdb.base.progress import Progress, silent
from fastmapdb.execution.spark.folders import atomic_folder, check_folder, protect_inputs
from fastmapdb.execution.spark.placing import Executors, PlacedFrame
from fastmapdb.execution.spark.url_folders import in_place_warning, url_folder
from fastmapdb.execution.streaming.exporting import Exported, require_placed, stream_relation
from fastmapdb.execution.streaming.writing import Target
from fastmapdb.export.added_columns import renaming_warnings
from fastmapdb.projection.distance import dropped_warning
from fastmapdb.projection.model import FittedModel
from fastmapdb.sources.interface import Relation
from fastmapdb.spec import Spec

_THROUGH_DRIVER = (
    "The rows of a CSV or TSV table pass through this computer. For the executors to write them, "
    "give a name that ends in .parquet."
)


def export_on_spark(
    relation: Relation,
    model: FittedModel,
    spec: Spec,
    targets: Sequence[Target],
    keep: Sequence[str] | None = None,
    progress: Progress = silent,
    reference: Reference | None = None,
    total: int | None = None,
) -> Exported:
    """`stream_relation` for Spark. No folder takes its name before every table is complete."""
    folders = [target.path for target in targets if target.form == "parquet" and target.path]
    texts = [target for target in targets if target.path not in folders]
    exported, warnings = None, []
    with ExitStack() as drafts:
        if folders:
            executors = Executors.of(relation)
            placed = executors.placed(model, progress, spec.filters, keep, spec.device, reference)
            warnings += renaming_warnings(placed.renamed)
            for path in folders:
                check_folder(path)
                read, written = _write(executors, placed, path, drafts, progress)
                if "://" in path and (warning := in_place_warning(executors.engine.session, path)):
                    warnings.append(warning)
            require_placed(read, written, relation, model, spec)
            if read > written:
                warnings.append(dropped_warning(read - written, model.distance))
            exported = Exported(
                written, read - written, "cuda" if spec.device == "cuda" else "cpu", ()
            )
        if texts:
            text = stream_relation(relation, model, spec, texts, keep, progress, reference, total)
            exported = exported or text
            warnings += [*text.warnings, _THROUGH_DRIVER]
    assert exported is not None
    return Exported(
        exported.rows, exported.rows_dropped, exported.device, tuple(warnings), exported.complete
    )


def _write(
    executors: Executors, placed: PlacedFrame, path: str, drafts: ExitStack, progress: Progress
) -> tuple[int, int]:
    """Have the executors write `path`, or a draft of it. Give the rows read and placed."""
    draft = None
    if "://" not in path:
        protect_inputs(executors.run(placed.rows.inputFiles, progress, "Planning"), path)
        draft = drafts.enter_context(atomic_folder(path))
    executors.check(progress, draft)
    if draft is None:  # Spark's "overwrite" deletes first, so an earlier output is refused instead.
        url, mode = drafts.enter_context(url_folder(executors.engine.session, path)), "error"
    else:  # Hadoop takes a URL's path as it is spelt, without escapes.
        url, mode = unquote(draft.as_uri()), "append"

    def write() -> tuple[int, int]:
        counts = executors.sql_module("observation").Observation()
        writer = placed.observed(counts, executors.sql_module("functions")).complete().write
        writer.parquet(url, mode)
        return counts.get["read"], counts.get["placed"]

    read, written = executors.run(write, progress, "Placing and writing on the executors")
    if draft is None and url.startswith("file:") and not executors.engine.is_remote:
        draft = Path(url2pathname(quote(url.removeprefix("file:"), safe="/:")))
    if draft is not None and (arrived := _rows_in(draft)) != written:
        raise SourceError(
            f'Only {arrived:,} of {written:,} rows arrived in "{path}". Give a folder that every '
            "executor mounts, or a URL such as hdfs://… or s3a://…"
        )
    return read, written


def _rows_in(folder: Path) -> int:
    return sum(pq.read_metadata(part).num_rows for part in folder.glob("part-*.parquet"))
