import pytest

from machine import machine_in


@pytest.fixture
def machine(tmp_path):
    """Fails the test if anything that it started tried to reach another host."""
    with machine_in(tmp_path) as found:
        yield found
