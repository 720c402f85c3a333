import pytest

from claimdep.extend import COUNTS, SIZES
from margins.laws import USERS_COUNTS, USERS_SIZES


@pytest.fixture
def users_margins(monkeypatch):
    for registry, entries in ((SIZES, USERS_SIZES), (COUNTS, USERS_COUNTS)):
        for name, margin in entries.items():
            monkeypatch.setitem(registry, name, margin)
