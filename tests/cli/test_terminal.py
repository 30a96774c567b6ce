"""What reaches a terminal or a pipe."""

import io
import os
import shlex
import signal
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import norta_fit as nf
from norta_fit.cli import main
from norta_fit.text.formatting import grid, printable

COMMAND = [sys.executable, "-m", "norta_fit"]
HOSTILE = "a\x1b[2J\x9b\x07\r\u202eb"


class Terminal(io.TextIOWrapper):
    def isatty(self):
        return True


def on_terminal(monkeypatch, line, encoding="utf-8"):
    """The exit code, and all that the terminal got."""
    terminal = Terminal(io.BytesIO(), encoding, write_through=True)
    with monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", terminal)
        patch.setattr(sys, "stderr", terminal)
        code = main(shlex.split(line))
    return code, terminal.buffer.getvalue().decode(encoding)


@pytest.mark.parametrize("encoding", ["utf-8", "ascii"])
@pytest.mark.parametrize(
    "line",
    [
        "fit odd.parquet --shrinkage 0.5 --structure decay",
        "show odd.json --pairs",
        "show odd.json --matrix latent",
        "show odd.json --column 时间",
        "show odd.json --json",
        "sample odd.json -n 9",
        "sample odd.json -n 9 -o /dev/stdout",
        "bootstrap odd.json odd.parquet -n 2",
        "fit odd.parquet --columns nope",
    ],
)
def test_labels_cannot_act_on_a_terminal(shell, monkeypatch, line, encoding):
    frame = pd.DataFrame({HOSTILE: [0, 1, 1, 0, 1] * 8, "时间": [HOSTILE, "é"] * 20})
    frame.to_parquet("odd.parquet")
    nf.Norta().fit(frame).save("odd.json")
    code, shown = on_terminal(monkeypatch, line, encoding)
    assert code == ("nope" in line)
    assert shown.replace("\n", "").isprintable()
    assert "\\x1b[2J" in shown or "\\u001b[2J" in shown


def test_binary_formats_are_kept_off_a_terminal(shell, monkeypatch):
    code, shown = on_terminal(monkeypatch, "sample model.json -n 1 --format parquet")
    assert (code, shown[:34]) == (1, "error: A terminal cannot show Exce")


@pytest.mark.slow
@given(st.text(st.integers(0, 0x2100).map(chr)))
def test_printable_text_is_one_harmless_line(text):
    shown = printable(text)
    assert len(f"{shown}.".splitlines()) == 1
    assert not any(ord(each) < 32 or 127 <= ord(each) < 160 for each in shown)
    assert printable(shown) == shown


def test_wide_letters_stay_in_their_columns():
    assert grid([["时间", 1], ["abcde", 22]]) == ["时间    1", "abcde  22"]


@pytest.mark.parametrize(
    ("line", "bar"),
    [("fit days.csv", "Fitting marginals"), ("sample model.json -n 9 -o s.csv", "Writing")],
)
def test_bars_need_a_terminal_and_slow_work(shell, monkeypatch, line, bar):
    monkeypatch.setattr("norta_fit.text.progress._BAR_DELAY", 1000)
    assert bar not in on_terminal(monkeypatch, line)[1]
    monkeypatch.setattr("norta_fit.text.progress._BAR_DELAY", 0)
    assert bar in on_terminal(monkeypatch, line)[1]
    assert bar not in "".join(shell.ok(line)[1:])


def test_help_and_slips_import_nothing_slow():
    script = (
        "import sys; from norta_fit.cli import main\n"
        "codes = [main(line.split()) for line in ('fit --help', 'fit --x', 'fit absent.csv')]\n"
        "print(codes, {'numpy', 'pandas', 'scipy', 'sklearn', 'tqdm'} & set(sys.modules))"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stdout.endswith("[0, 2, 1] set()\n")


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="needs POSIX pipes and signals")
def test_a_closed_pipe_ends_quietly(shell):
    line = [*COMMAND, *shlex.split("sample model.json -n 1e12 --seed 1")]
    with subprocess.Popen(line, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        assert process.stdout.readline() == b"08:00,09:00,10:00,11:00\n"
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 0)


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="needs POSIX pipes and signals")
def test_ctrl_c_leaves_the_output_whole(shell):
    before = Path("days.csv").read_bytes()
    with subprocess.Popen(
        [*COMMAND, *shlex.split("sample model.json -n 1e8 -o days.csv")],
        stderr=subprocess.PIPE,
        # A test runner in the background would pass on its deafness to Ctrl-C.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        while process.poll() is None and not _is_writing():
            time.sleep(0.02)
        process.send_signal(signal.SIGINT)
        assert (process.stderr.read(), process.wait()) == (b"error: Interrupted.\n", 130)
    assert Path("days.csv").read_bytes() == before
    assert not list(Path().glob(".days-*"))


def _is_writing():
    try:
        return any(file.stat().st_size for file in Path().glob(".days-*"))
    except FileNotFoundError:
        return False
