import os
import re
import signal
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings
from support.effort import SLOW_VARIANTS, THOROUGH

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

# Background jobs ignore Ctrl-C, and nohup a hang-up. The tests that send those would then wait in vain.
signal.signal(signal.SIGINT, signal.default_int_handler)
if hasattr(signal, "SIGHUP"):
    signal.signal(signal.SIGHUP, signal.SIG_DFL)

# No test may download from PhysioNet; those that download start a loopback server of their own.
os.environ["ISOLINE_PHYSIONET_URL"] = (Path(__file__).parent / "no-such-server").as_uri()


def pytest_collection_modifyitems(items):
    for item in items:
        if not THOROUGH and any(re.match(pattern, item.name) for pattern in SLOW_VARIANTS):
            item.add_marker(pytest.mark.skip("a slow variant of a case that ran: set ISOLINE_THOROUGH=1"))


@pytest.fixture(scope="session")
def data():
    """The folder of PhysioNet records that ISOLINE_DATA names."""
    if not os.environ.get("ISOLINE_DATA"):
        pytest.skip("set ISOLINE_DATA to a folder of PhysioNet records (see docs/development.md)")
    return Path(os.environ["ISOLINE_DATA"]).resolve()
