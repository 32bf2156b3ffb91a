import pytest
from hypothesis import settings

from qecbench_decoders.bp import variants

settings.register_profile("quick", max_examples=60, derandomize=True, deadline=None, database=None)
settings.load_profile("quick")


@pytest.fixture(params=variants.available())
def variant(request, monkeypatch):
    """Runs a test on each build of the kernels."""
    monkeypatch.setenv(variants.OVERRIDE, request.param)
    return request.param
