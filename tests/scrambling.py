"""Polars at its least kind: rows are shuffled wherever it promises no order.

Code that counts on such an order is usually right by luck. `pytest -p tests.scrambling` runs any test so.
"""

import random
from contextlib import ExitStack, contextmanager
from unittest.mock import patch

import polars as pl
import pytest
from polars.dataframe.group_by import GroupBy

_UNORDERED = {
    pl.DataFrame: ("join", "unique"),
    pl.Series: ("unique", "value_counts"),
    GroupBy: ("agg", "head"),
}


def _shuffling(method, seeds):
    def call(self, *arguments, **options):
        rows = method(self, *arguments, **options)
        if getattr(self, "maintain_order", False) or options.get("maintain_order") or options.get("sort"):
            return rows
        return rows.sample(fraction=1.0, shuffle=True, seed=seeds.getrandbits(32))

    return call


@contextmanager
def scrambled(seed=0):
    seeds = random.Random(seed)
    with ExitStack() as patches:
        for kind, names in _UNORDERED.items():
            for name in names:
                patches.enter_context(patch.object(kind, name, _shuffling(getattr(kind, name), seeds)))
        yield


@pytest.fixture(scope="session", autouse=True)
def _scrambled_session():
    with scrambled():
        yield
