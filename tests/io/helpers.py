"""Short ways to read a few lines of text and to spell a table."""

import io

import pandas as pd
import pytest

import relstat as rs
from relstat.table import PROVENANCE


def read(text, **options):
    """Read lines separated by `/ ` or newlines, and check that the result is a standard table."""
    table = rs.read(io.StringIO(text.replace(" / ", "\n")), **options)
    pd.testing.assert_frame_equal(table, rs.validate(table), check_exact=True)
    return table


def spelt(table):
    """`A: (u10 d2 u5+` — "(" for an unseen beginning, "+" for a censored stay."""
    units = {}
    for row in table.itertuples():
        stay = f"{'(' * (not row.start_seen)}{row.state[0]}{row.duration:.8g}{'+' * row.censored}"
        units.setdefault(row.unit, []).append(stay)
    return "; ".join(f"{unit}: {' '.join(stays)}" for unit, stays in units.items())


def about(table):
    return table.attrs[PROVENANCE]


def notes(table):
    return "\n".join(about(table)["notes"])


def refusal(text, **options):
    with pytest.raises(rs.RelstatError) as caught:
        read(text, **options)
    return str(caught.value)
