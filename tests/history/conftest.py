import pytest

from tests.history.catalogs import calaveras, copied, ingested


@pytest.fixture(scope="session")
def small(data, tmp_path_factory):
    """Thirty sparse Calaveras events, built once. Not to be changed."""
    catalog = ingested(tmp_path_factory.mktemp("small"), calaveras(data, n_events=30))
    catalog.build()
    return catalog


@pytest.fixture
def catalog(small, tmp_path):
    """A copy of it that a test may change."""
    return copied(small, tmp_path)
