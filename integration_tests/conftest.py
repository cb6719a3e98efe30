import numpy as np
import pytest

import optadj_plugin as oa


@pytest.fixture(autouse=True)
def _leave_hosts_unpatched():
    yield
    oa.unregister()


@pytest.fixture(autouse=True)
def _seed_the_hosts():
    """DoWhy's bootstraps and refuters draw from NumPy's global generator."""
    np.random.seed(0)
