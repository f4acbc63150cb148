"""`export`: results, and perhaps their networks, for other programs."""

from os import PathLike

from cfsweep.analysis.export_arrays import write_mat, write_npz
from cfsweep.analysis.export_tidy import write_csv, write_parquet
from cfsweep.analysis.output import output_path, writing
from cfsweep.analysis.replay import Replayer
from cfsweep.analysis.view import Results, View

_WRITERS = {".csv": write_csv, ".parquet": write_parquet, ".mat": write_mat, ".npz": write_npz}


def export(results: Results, file: str | PathLike[str], *, with_gains: bool = False) -> None:
    """CSV and Parquet have a row for each user of each finished cell. MAT and NPZ have the store's arrays.

    `with_gains` draws each drop again, and adds `gain` (over noise, per watt) and `pilot_index` (from 0), and
    `serving_mask` where not every AP serves every user. Metrics and other variables of each cell go out too.
    """
    path, view = output_path(file, _WRITERS), View(results)
    replayer = Replayer(view) if with_gains else None
    with writing(path) as partial:
        _WRITERS[partial.suffix](view, replayer, partial)
