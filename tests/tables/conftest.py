import pytest


@pytest.fixture
def save(tmp_path):
    def save(text, encoding="utf-8"):
        (path := tmp_path / "lives.csv").write_bytes(text.encode(encoding))
        return path

    return save
