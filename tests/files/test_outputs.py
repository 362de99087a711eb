"""A result appears whole or not at all, and replaces only what it may."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
from gnuradio.intforce.files.outputs import Outputs

PATHS = [Path("index"), Path("data"), Path("extra")]
OLD = {path.name: b"old" for path in PATHS}
NEW = {"index": b"new", "data": b"new"}


@pytest.fixture(autouse=True)
def earlier_result(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for path in PATHS:
        path.write_bytes(b"old")


def contents(pattern="*"):
    return {path.name: path.read_bytes() for path in Path().glob(pattern)}


def claim():
    return Outputs(PATHS, lambda path: path.read_bytes() in (b"old", b"new"))


def drafted(outputs):
    drafts = {path: outputs.draft(path) for path in PATHS[:2]}
    for draft in drafts.values():
        draft.write(b"new")
    return drafts


def test_a_result_takes_the_place_of_all_the_earlier_one():
    Path("data").chmod(0o640)
    with claim() as outputs:
        outputs.publish(drafted(outputs))
    assert contents() == NEW and Path("data").stat().st_mode & 0o777 == 0o640


def test_the_draft_of_a_private_file_is_private_too():
    Path("data").chmod(0o600)
    with claim() as outputs:
        assert os.fstat(outputs.draft(Path("data")).fileno()).st_mode & 0o777 == 0o600


@pytest.mark.parametrize("folder", ["/dev/fd", "/proc/self/fd"])
def test_a_file_that_a_shell_has_opened_is_appended_to(folder):
    with open("data", "ab") as opened:
        path = Path(folder, str(opened.fileno()))
        with Outputs([path], lambda _: True) as outputs:
            (draft := outputs.draft(path)).write(b"new")
            outputs.publish({path: draft})
    assert contents() == OLD | {"data": b"oldnew"}


def test_drafts_that_are_not_published_change_nothing():
    with claim() as outputs:
        drafts = drafted(outputs)
    assert contents() == OLD and all(draft.closed for draft in drafts.values())


def test_a_foreign_file_is_spared_even_if_it_appears_during_the_work():
    with claim() as outputs, pytest.raises(ValueError, match="extra exists, and is not"):
        Path("extra").write_bytes(b"theirs")
        outputs.publish(drafted(outputs))
    with pytest.raises(ValueError, match="extra exists, and is not"):
        claim()
    assert contents() == OLD | {"extra": b"theirs"}


def test_a_second_run_is_refused_under_any_name_and_does_the_first_no_harm():
    Path("link").symlink_to("data")
    with claim() as outputs:
        drafts = drafted(outputs)
        for name in ("data", "link", "data"):
            with pytest.raises(ValueError, match=f"another run is writing {name}"):
                Outputs([Path(name)], lambda _: True)
        outputs.publish(drafts)
    assert contents() == NEW | {"link": b"new"}


def test_the_first_file_is_never_seen_with_another_runs(monkeypatch):
    seen = []

    def watched(step):
        return lambda *args, **options: (step(*args, **options), seen.append(contents("[!.]*")))

    with claim() as outputs, monkeypatch.context() as patch:
        patch.setattr(os, "replace", watched(os.replace))
        patch.setattr(Path, "unlink", watched(Path.unlink))
        outputs.publish(drafted(outputs))
    assert len(seen) > 2 and all(state == NEW for state in seen if "index" in state)


def test_ctrl_c_amid_the_renaming_leaves_the_whole_new_result(monkeypatch):
    replace = os.replace

    def interrupted(source, target):
        replace(source, target)
        raise KeyboardInterrupt

    monkeypatch.setattr(os, "replace", interrupted)
    with pytest.raises(KeyboardInterrupt), claim() as outputs:
        outputs.publish(drafted(outputs))
    assert contents() == NEW


KILLED = """
import os, pathlib, signal
from gnuradio.intforce.files.outputs import Outputs
outputs = Outputs([data := pathlib.Path("data")], lambda _: True)
(draft := outputs.draft(data)).write(bytes(100_000))
os.kill(os.getpid(), signal.SIGKILL)
"""


def test_a_killed_run_leaves_the_earlier_result_and_the_next_run_tidies_up():
    assert subprocess.run([sys.executable, "-c", KILLED], timeout=60).returncode == -9
    assert contents("[!.]*") == OLD != contents()
    claim().close()
    assert contents() == OLD
