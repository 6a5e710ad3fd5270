from pathlib import Path

import pytest

from spsim.atomic import draft_in, write_file


def test_a_write_that_fails_keeps_the_old_file_and_leaves_no_draft(tmp_path, monkeypatch):
    path, write = tmp_path / "new" / "file", Path.write_bytes
    write_file(path, b"old")

    def write_half(draft, content):
        write(draft, content[:1])
        raise OSError("full")

    monkeypatch.setattr(Path, "write_bytes", write_half)
    with pytest.raises(OSError, match="full"):
        write_file(path, b"new")
    assert [each.read_bytes() for each in path.parent.iterdir()] == [b"old"]


def test_a_private_file_is_closed_to_other_users(tmp_path):
    write_file(path := tmp_path / "plugin" / "file", b"text", private_in=tmp_path)
    assert (path.read_bytes(), path.stat().st_mode & 0o777) == (b"text", 0o600)


def test_only_what_was_renamed_outlives_a_draft(tmp_path):
    with draft_in(tmp_path / "new") as draft:
        draft.write_bytes(b"whole")
        draft.with_name("scratch").touch()
        draft.replace(tmp_path / "new" / "file")
    assert [each.name for each in (tmp_path / "new").iterdir()] == ["file"]
