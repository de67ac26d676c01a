"""`write`: a sojourn table to a file."""

import pandas as pd

from relstat.files import PathLike, atomic_output
from relstat.table import validate


def write(table: pd.DataFrame, path: PathLike) -> None:
    """Write a sojourn table as CSV or Parquet."""
    with atomic_output(path) as scratch:
        if scratch.suffix == ".parquet":
            validate(table).to_parquet(scratch)
        else:
            validate(table).to_csv(scratch, index=False)
