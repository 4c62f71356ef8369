"""A Tesseract that misbehaves."""

import os
import subprocess
import sys
import time
from pathlib import Path

import draw
import pytest
import tifffile
from command import DOCSCAN, write_pipeline
from scans import write_scan

from docscan.errors import PipelineError
from docscan.ocr import child, tesseract
from docscan.ocr.hocr import read_words

LISTS = "[ $1 = --list-langs ] && printf 'List\\neng\\n' && exit\n"
NOTES_ITS_PID = "sh -c 'echo $$ > new; mv new pid; exec sleep 60'"
ONE_WORD = """<div class="ocr_page"><p><span title="bbox 1 2 30 20; {}">
    <span class="ocrx_word" title="bbox 1 2 30 20; x_wconf 95; {}">word</span></span></p></div>"""


def with_fake(folder, script):
    (folder / "tesseract").write_text(f"#!/bin/sh\n{script}\n")
    (folder / "tesseract").chmod(0o755)
    return f"{folder}:{os.environ['PATH']}"


def run_with_fake(folder, script, *flags):
    pipeline = write_pipeline(folder, ["ocr"], output={"format": "pdf"})
    argv = [DOCSCAN, "run", pipeline, write_scan(folder / "scan.tif"), *flags]
    env = os.environ | {"PATH": with_fake(folder, LISTS + script)}
    return subprocess.Popen(argv, cwd=folder, env=env, stderr=subprocess.PIPE, text=True)


@pytest.mark.parametrize(
    ("script", "cause"),
    [
        ("echo threads: $OMP_THREAD_LIMIT >&2; exit 3", "Tesseract failed: threads: 1"),
        ("exit 0", "not hOCR"),
        (
            "echo malloc fail >&2; echo '<html><body/></html>'",
            "holds no page: malloc fail; try fewer workers",
        ),
        ("kill -9 $$", "was killed: most likely for want of memory"),
        ("echo \"Failed loading language 'eng'\" >&2", "cannot load the language eng"),
        (f"echo '{ONE_WORD.replace('30', 'far')}'", "no proper box"),
    ],
)
def test_a_failure_of_tesseract_fails_the_file(tmp_path, script, cause):
    with run_with_fake(tmp_path, script) as run:
        assert cause in run.communicate()[1]
    assert (run.returncode, list(tmp_path.glob("out/*.pdf"))) == (1, [])


def test_a_missing_companion_of_a_language_is_no_failure(tmp_path):
    with run_with_fake(
        tmp_path, f"echo \"Failed loading language 'eng_other'\" >&2; echo '{ONE_WORD}'"
    ) as run:
        run.communicate()
    assert run.returncode == 0


@pytest.mark.parametrize(
    "odd",
    [
        "x_font Times Roman",
        "",
        "x_wconf high",
        "textangle nan",
        "baseline 1",
        "baseline -nan 0; x_size 9; x_descenders 1",
    ],
)
def test_a_property_that_is_not_a_number_is_passed_over(odd):
    [word] = read_words(ONE_WORD.format(odd, odd).encode())
    assert word[:5] == ("word", (1, 20), (30, 20), (1, 2), 95)


def wait_until(condition):
    deadline = time.monotonic() + 30
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().split()[2] != "Z"
    except OSError:
        return False


@pytest.mark.skipif(sys.platform != "linux", reason="needs /proc")
@pytest.mark.parametrize("ending", ["killed", "timeout", "finished"])
def test_nothing_that_tesseract_starts_outlives_the_run(tmp_path, ending):
    rest = f"& until [ -e pid ]; do sleep 0.1; done; echo '{ONE_WORD}'" if ending == "finished" else "; exit"
    with run_with_fake(
        tmp_path, NOTES_ITS_PID + rest, "--timeout", "5" if ending == "timeout" else "50"
    ) as run:
        wait_until((tmp_path / "pid").exists)
        pid = int((tmp_path / "pid").read_text())
        if ending == "killed":
            assert is_running(pid)
            run.kill()
        run.communicate()
    assert run.returncode == {"killed": -9, "timeout": 1, "finished": 0}[ending]
    wait_until(lambda: not is_running(pid))


def test_a_tesseract_that_hangs_at_the_start_is_ended(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", with_fake(tmp_path, NOTES_ITS_PID))
    monkeypatch.setattr(tesseract, "LISTING_SECONDS", 1)
    with pytest.raises(PipelineError, match="no answer within 1 s"):
        tesseract.check_installed(["eng"])
    wait_until(lambda: not is_running(int((tmp_path / "pid").read_text())))


@pytest.mark.needs("tesseract")
def test_a_limit_on_the_size_of_files_does_not_stop_the_reading(tmp_path):
    draw.write(
        draw.region(page := draw.sheet((110, 70), 200), (20, 20, 105, 60), 200), "Bridge repairs", 200, 13
    )
    tifffile.imwrite(tmp_path / "scan.tif", page, resolution=(200, 200))
    argv = DOCSCAN, "run", write_pipeline(tmp_path, ["ocr"], output={"format": "text"}), "scan.tif"
    subprocess.run(["sh", "-c", 'ulimit -f 20; exec "$@"', "sh", *argv], cwd=tmp_path, check=True)
    assert (tmp_path / "out/scan.txt").read_text().startswith("Bridge repairs")


def test_a_program_that_is_slow_to_start_gets_all_its_input():
    done = child.run(["sh", "-c", "sleep 0.8; wc -c"], bytes(1_000_000), os.environ, seconds=5)
    assert int(done.stdout) == 1_000_000
