import pytest

import optadj_plugin as oa


@pytest.fixture(autouse=True)
def _leave_hosts_unpatched():
    yield
    oa.unregister()
