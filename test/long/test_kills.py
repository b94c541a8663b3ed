import pytest
from support.kills import survive_kills

pytestmark = [
    pytest.mark.long,
    pytest.mark.timeout(3600),
    pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning"),
]


def test_acknowledged_teaching_dropping_and_moving_survive_1000_kills(tmp_path):
    acknowledged, cut_short = survive_kills(tmp_path / "memory.db", 1000)
    print(f"{acknowledged} changes were acknowledged; {cut_short} kills came inside a transaction.")
    assert cut_short
