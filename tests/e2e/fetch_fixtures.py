"""Fixtures for the tests of fetching."""

import pytest

from fetch_mocks import Lab, make_certificate


@pytest.fixture(name="identity", scope="module")
def identity_fixture(tmp_path_factory):
    return make_certificate(tmp_path_factory.mktemp("tls"), ("localhost", "localcert.ripe.net"))


@pytest.fixture(name="lab")
def lab_fixture(tmp_path, identity, monkeypatch):
    # Parsing the system's certificates would be most of a short test's cost.
    monkeypatch.setenv("SSL_CERT_FILE", "/dev/null")
    with Lab(tmp_path, identity) as lab:
        yield lab
