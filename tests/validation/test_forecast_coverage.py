import pytest
from predict.test_forecast import check_coverage


@pytest.mark.parametrize("n", [10, 100, 1000])
def test_coverage(n):
    count, rank, following = check_coverage(n, 2500)  # an error of 0.6%
    print(f"n {n}: counts {count:.3f}, order statistics {rank:.3f}, next failures {following:.3f}")
    assert count >= 0.88
    assert 0.87 <= rank <= 0.93
    assert 0.87 <= following <= 0.93
