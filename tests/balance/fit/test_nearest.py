import numpy as np
import pytest

from rotorbal.balance.fit.effort import Effort
from rotorbal.balance.fit.nearest import nearest
from tests.balance.fit.jobs import noise


@pytest.mark.parametrize(("size", "count", "share"), [(3, 4, 1), (60, 5, 1), (3000, 2, 0.9), (3000, 40, 0.9)])
def test_the_nearest_points_are_nearly_all_those_of_a_full_sort(size, count, share):
    random = np.random.RandomState(size)
    points, targets = np.round(noise(random, size), 1 if share == 1 else 9), 0.7 * noise(random, 200)
    target, point = nearest(points, targets, count, Effort(1))
    found = np.sort(np.abs(points[point] - targets[target]).reshape(200, min(count, size)), axis=1)
    assert len(set(zip(target, point, strict=True))) == len(target)
    assert np.mean(found <= np.sort(np.abs(points - targets[:, None]), axis=1)[:, :count][:, -1:] + 1e-12) >= share
