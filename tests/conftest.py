import os
import shutil
from collections import Counter
from contextlib import suppress

import loky
import pytest
from hypothesis import settings

import forking
from qecbench.floating_point import keeping_float_mode
from qecbench_decoders.bp import variants

# Before any test imports the library itself, which could change the mode of floating point.
with suppress(ImportError), keeping_float_mode():
    import tesseract_decoder  # noqa: F401

settings.register_profile("quick", max_examples=60, derandomize=True, deadline=None, database=None)
settings.load_profile("quick")


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_auto_num_workers():
    """One more than the cores, since many tests wait for other processes."""
    return (os.cpu_count() or 1) + 1


# Each takes a worker for long, and would leave the other cores idle if it came last.
SLOW_FILES = "tracking", "docs", "site", "packages", "check", "store", "suite", "first_hour"


def pytest_collection_modifyitems(items):
    """Workers take whole files: the slow ones first, and then those with most tests."""
    sizes = Counter(item.path for item in items)
    slow = {f"test_{name}" for name in SLOW_FILES}
    items.sort(key=lambda item: (item.path.stem not in slow, -sizes[item.path], item.path))


@pytest.fixture(scope="session", autouse=True)
def _temporary_cache(tmp_path_factory):
    """Workers keep notes in the user's cache folder, which no test may write to."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("XDG_CACHE_HOME", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture(scope="module", autouse=True)
def _forked_workers(request):
    with pytest.MonkeyPatch.context() as patch:
        if request.path.parent.name not in ("run", "plugins", "devtools", "tracking"):
            patch.setattr(loky, "ProcessPoolExecutor", forking.executor)
        yield


@pytest.fixture(params=variants.available())
def variant(request, monkeypatch):
    """Runs a test on each build of the kernels."""
    monkeypatch.setenv(variants.OVERRIDE, request.param)
    return request.param


@pytest.fixture(scope="module")
def browser():
    """Headless Chromium, which can reach no host but this one."""
    if not all(map(shutil.which, ("chromium", "chromedriver"))):
        pytest.skip("needs chromium and chromedriver")
    from selenium import webdriver

    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium")
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking "
    flags += "disable-component-update disable-sync window-size=1300,800"
    for flag in flags.split() + ["no-sandbox"] * (os.geteuid() == 0):
        options.add_argument(f"--{flag}")
    options.add_argument("--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1")
    service = webdriver.ChromeService(shutil.which("chromedriver"))
    with webdriver.Chrome(options, service) as driver:
        yield driver
