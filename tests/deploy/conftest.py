import pytest


@pytest.fixture(autouse=True)
def no_settings_from_the_environment(monkeypatch):
    for name in (
        "SCALIX_TOKEN",
        "SCALIX_ADMIN_TOKEN",
        "SCALIX_TLS_CA",
        "SCALIX_DEPTH_MODEL",
        "SCALIX_HOST",
        "SCALIX_TLS_DIR",
    ):
        monkeypatch.delenv(name, raising=False)
