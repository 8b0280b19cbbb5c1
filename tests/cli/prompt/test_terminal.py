"""The prompt in a real pseudo-terminal."""

import os
import re
import select
import subprocess
import sys

import pytest

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs a POSIX pseudo-terminal")

# This only keeps a broken test from hanging. Nothing is timed.
PATIENCE = 120
ESCAPES = re.compile(r"\x1b\[[0-9;?]*[A-Za-z]")
# prompt_toolkit turns bracketed paste on when it starts to read a line, and off when it has one.
READING, HAS_READ = "\x1b[?2004h", "\x1b[?2004l"
UP, TAB, CTRL_C, CTRL_D = "\x1b[A", "\t", "\x03", "\x04"
# The child takes the terminal as its own, so that Ctrl-C becomes a signal as it does for a user.
LAUNCH = """
import os, signal
os.login_tty(0)
signal.signal(signal.SIGINT, signal.default_int_handler)
from lifecalc.__main__ import main
main()
"""


class Terminal:
    def __init__(self, home):
        self.screen, child = os.openpty()
        environment = os.environ | {"HOME": str(home), "XDG_CONFIG_HOME": str(home)}
        environment |= {"TERM": "xterm", "PROMPT_TOOLKIT_NO_CPR": "1"}
        command = [sys.executable, "-c", LAUNCH, "eval", "sult", "-i", "5%"]
        self.process = subprocess.Popen(
            command, stdin=child, stdout=child, stderr=child, env=environment
        )
        os.close(child)
        self.unread = b""

    def wait_for(self, text):
        """Return what is shown up to this text, without its escape codes."""
        while text.encode() not in self.unread:
            assert select.select([self.screen], [], [], PATIENCE)[0], self.unread
            self.unread += os.read(self.screen, 4096)
        shown, _, self.unread = self.unread.partition(text.encode())
        return ESCAPES.sub("", shown.decode()).replace("\r", "")

    def type(self, keys):
        os.write(self.screen, keys.encode())

    def enter(self, keys):
        """Type a line, and return its reply."""
        self.type(keys + "\r")
        self.wait_for(HAS_READ)
        return self.wait_for(READING)

    def leave(self, keys):
        self.type(keys)
        self.wait_for(HAS_READ)
        return self.process.wait(PATIENCE)


@pytest.fixture
def open_prompt():
    terminals = []

    def open_in(home):
        terminals.append(Terminal(home))
        terminals[-1].wait_for(READING)
        return terminals[-1]

    yield open_in
    for terminal in terminals:
        terminal.process.kill()
        terminal.process.wait()
        os.close(terminal.screen)


def test_a_session_and_its_history(open_prompt, tmp_path):
    terminal = open_prompt(tmp_path)
    # The published value is 13.5498.
    assert "pension = 13.5497" in terminal.enter("pension=adue65")
    assert "  1 +* 2\n     ^" in terminal.enter("1 +* 2")
    terminal.type("2*pens" + TAB)
    terminal.wait_for("ion")
    assert "2*pension = 27.099" in terminal.enter("")
    assert "n*3 = 6" in terminal.enter("\x1b[200~n=2\nn*3\x1b[201~")
    terminal.enter("6*7")
    assert terminal.leave(CTRL_D) == 0

    terminal = open_prompt(tmp_path)
    terminal.wait_for("5%>")
    terminal.type(UP)
    terminal.wait_for("6*7")
    assert "6*7 = 42" in terminal.enter("")
    assert terminal.leave("quit\r") == 0


def test_ctrl_c_stops_a_calculation_or_a_line_and_not_the_session(open_prompt, tmp_path):
    terminal = open_prompt(tmp_path)
    terminal.enter("G=42")
    # The first pasted line is answered at once, which shows that the slow one is about to start.
    slow = "sum(j, 1, 900, sum(k, 1, 900, adue(20 + k/100 + j/1e5, m=365)))"
    terminal.type(f"\x1b[200~1+1\n{slow}\x1b[201~\r")
    terminal.wait_for("1+1 = 2")
    terminal.type(CTRL_C)
    assert "Stopped." in terminal.wait_for(READING)
    terminal.type("unfinished" + CTRL_C)
    terminal.wait_for(HAS_READ)
    terminal.wait_for(READING)
    assert "G = 42" in terminal.enter("G")
    assert terminal.leave("exit\r") == 0


def test_a_history_that_cannot_be_written_does_no_harm(open_prompt, tmp_path):
    not_a_folder = tmp_path / "file"
    not_a_folder.write_text("")
    terminal = open_prompt(not_a_folder)
    assert terminal.enter("6*7").strip() == "6*7 = 42"
    assert terminal.leave(CTRL_D) == 0
