import os
import warnings

import pytest
from hypothesis import settings

import claimdep as cd

os.environ["CLAIMDEP_OFFLINE"] = "1"  # the download tests lift this for their own server
for threads in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[threads] = "1"

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")


@pytest.fixture
def quiet():
    """For one test in a module that otherwise makes claimdep's warnings errors."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", cd.ClaimdepWarning)
        yield
