import pytest

from benchd.web.contact import ensure_token, read_token


def test_the_token_is_the_owners_alone_and_outlives_a_restart(tmp_path):
    token = ensure_token(tmp_path)
    assert (tmp_path / "token").stat().st_mode & 0o777 == 0o600
    assert ensure_token(tmp_path) == read_token(tmp_path) == token


def test_a_token_that_others_could_read_is_replaced(tmp_path):
    token = ensure_token(tmp_path)
    (tmp_path / "token").chmod(0o644)
    assert ensure_token(tmp_path) != token
    assert (tmp_path / "token").stat().st_mode & 0o777 == 0o600


@pytest.mark.parametrize("content", [b"", b"short\n", b"\xff" * 50])
def test_a_damaged_token_is_replaced(tmp_path, content):
    ensure_token(tmp_path)
    (tmp_path / "token").write_bytes(content)
    assert len(ensure_token(tmp_path)) == 43
