import pytest


@pytest.fixture(autouse=True)
def own_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("VRLIB_CACHE", str(tmp_path / "cache"))
    monkeypatch.delenv("VRLIB_REPOSITORY", raising=False)
