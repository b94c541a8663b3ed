import pytest
from support.memories import open_memory


@pytest.fixture
def memory():
    with open_memory() as memory:
        yield memory
