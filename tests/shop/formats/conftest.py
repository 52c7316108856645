import pytest


@pytest.fixture
def saved(tmp_path):
    """Write a file, from text or bytes, and give its path."""

    def save(name, content, encoding="utf-8"):
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return path

    return save
