"""The decisions of ./run, on a pretend machine: every tool that would install or start something only takes a note."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="./run is a shell script")

ROOT = Path(__file__).parents[1]
REAL_TOOLS = "bash cat cmp cp dirname find ls mkdir readlink rm sed sort tr".split()  # noqa: SIM905
PYTHON = """
case "$1 $2" in
    "-m venv")
        mkdir -p "$3/bin" "$3/lib/python3/site-packages/PySide6/Qt"
        cp "$0" "$3/bin/python" ;;
    "-m pip")
        [[ $PIP == killed ]] && kill -KILL $$
        [[ $PIP == offline ]] && exit 1
        for tool in holodish pytest ruff mypy lint-imports; do cp "$MACHINE/tool" "${0%/*}/$tool"; done ;;
esac
exit 0
"""


class Machine:
    def __init__(self, folder):
        self.folder, self.checkout, self.home = folder, folder / "check out", folder / "home"
        for each in (self.checkout / ".ci", self.home, folder / "bin"):
            each.mkdir(parents=True)
        for name in ("run", ".ci/run", "pyproject.toml"):
            shutil.copy(ROOT / name, self.checkout / name)
        for name in REAL_TOOLS:
            (folder / "bin" / name).symlink_to(shutil.which(name))
        self.pretend("../tool", '[[ ${0##*/} != "$FAILING" ]]')
        self.pretend("python3", PYTHON)
        self.pretend("uname", "echo Linux")
        self.pretend("id", "echo ${USER_ID:-0}")
        self.pretend("fc-list", '[[ -e $MACHINE/lacking ]] || echo "DejaVu Sans"')
        self.pretend("ldd", 'cat "$MACHINE/lacking"')

    def pretend(self, name, body):
        path = self.folder / "bin" / name
        path.write_text(f'#!/usr/bin/env bash\n(IFS="|"; echo "${{0##*/}}|$*") >> "$MACHINE/notes"\n{body}\n')
        path.chmod(0o755)

    def lack(self, *libraries):
        (self.folder / "lacking").write_text("".join(f"\t{name} => not found\n" for name in libraries))

    def run(self, *arguments, script="run", **variables):
        (self.folder / "notes").write_text("")
        variables |= {"PATH": str(self.folder / "bin"), "MACHINE": str(self.folder)}
        command = [self.checkout / script, *arguments]
        return subprocess.run(command, cwd=self.home, env=variables, input="", capture_output=True, text=True)

    def calls(self, start):
        """The commands of the last run that begin so, with | between their words."""
        return [line for line in (self.folder / "notes").read_text().splitlines() if line.startswith(start)]


@pytest.fixture
def machine(tmp_path):
    return Machine(tmp_path.resolve())


def test_it_installs_once_and_again_when_the_requirements_change(machine):
    assert machine.run("reduce", "my run.csv", "--out", "../x").returncode == 0
    assert machine.calls("holodish") == ["holodish|reduce|my run.csv|--out|../x"]
    assert machine.calls("python|-m|pip")[0].endswith(f"--editable|{machine.checkout}")
    assert machine.run("plan", FAILING="holodish").returncode == 1
    assert not machine.calls("python")
    (machine.checkout / "pyproject.toml").write_text("changed")
    machine.run("plan")
    assert machine.calls("python|-m|pip") and not machine.calls("python3|-m|venv")


def test_a_killed_install_is_started_afresh(machine):
    assert machine.run("plan", PIP="killed").returncode == 1
    assert not machine.calls("holodish")
    (machine.checkout / ".venv/half-written").touch()
    assert machine.run("plan").returncode == 0
    assert not (machine.checkout / ".venv/half-written").exists()


def test_a_failed_install_of_the_test_tools_leaves_the_program_working(machine):
    machine.run("plan")
    assert "install failed" in machine.run("test", PIP="offline").stderr
    assert machine.run("plan", PIP="offline").returncode == 0


def test_a_moved_checkout_gets_a_new_environment(machine):
    machine.run("plan")
    machine.checkout = machine.checkout.rename(machine.folder / "moved")
    machine.run("plan")
    assert machine.calls("python3|-m|venv")


def test_a_folder_that_is_not_its_own_is_never_emptied(machine):
    (machine.checkout / ".venv").mkdir()
    (machine.checkout / ".venv/mine").touch()
    assert "remove it and try again" in machine.run("plan").stderr
    assert (machine.checkout / ".venv/mine").exists()


def test_it_looks_past_an_old_python(machine):
    machine.pretend("python3", "exit 1")
    assert "Python 3.11 or newer was not found" in machine.run().stderr
    machine.pretend("python3.12", PYTHON)
    assert machine.run("plan").returncode == 0
    assert machine.calls("python3.12|-m|venv")


def test_with_no_display_it_reduces_the_example_where_it_was_called(machine):
    result = machine.run()
    assert "no display" in result.stderr and str(machine.home / "holodish-example") in result.stdout
    assert [call.split("|")[1] for call in machine.calls("holodish")] == ["simulate", "reduce"]


def test_missing_libraries_are_installed_before_the_window_opens(machine):
    machine.lack("libEGL.so.1", "libxcb-icccm.so.4", "libdbus-1.so.3", "libglib-2.0.so.0", "libgthread-2.0.so.0")
    machine.pretend("apt-get", 'rm -f "$MACHINE/lacking"')
    assert machine.run(DISPLAY=":9").returncode == 0
    packages = "fonts-dejavu-core|libdbus-1-3|libegl1|libglib2.0-0|libxcb-icccm4"
    assert machine.calls("apt-get|install") == [f"apt-get|install|-y|--no-install-recommends|{packages}"]
    assert "libqxcb" in machine.calls("ldd")[0] and machine.calls("holodish") == ["holodish|"]


@pytest.mark.parametrize(
    ("manager", "advice"),
    [
        ("apt-get", "sudo apt-get install -y --no-install-recommends fonts-dejavu-core libegl1"),
        ("dnf", r"sudo dnf install -y dejavu-sans-fonts libEGL.so.1\(\)\(64bit\)"),
        ("unknown", "libEGL.so.1 font"),
    ],
)
def test_without_the_right_to_install_it_prints_the_command(machine, manager, advice):
    machine.lack("libEGL.so.1")
    machine.pretend(manager, "")
    machine.pretend("sudo", "exit 1")
    result = machine.run("test", USER_ID="1000")
    assert result.returncode == 1 and advice in result.stderr
    assert not machine.calls(manager) and not machine.calls("pytest")
    assert machine.run("reduce", "run.csv", USER_ID="1000").returncode == 0
    assert machine.run("reduce", "run.csv", "--report", USER_ID="1000").returncode == 1


def test_tests_default_to_the_checkouts_own(machine):
    (machine.home / "mine.py").touch()
    machine.run("test", "-k", "mine.py")
    assert machine.calls("pytest")[0].endswith(f"|-k|mine.py|{machine.checkout}/tests")
    assert machine.calls("python|-m|pip")[0].endswith("[dev]") and "libqoffscreen" in machine.calls("ldd")[0]
    machine.run("test", "mine.py::test_one")
    assert machine.calls("pytest")[0].endswith("pyproject.toml|mine.py::test_one")


@pytest.mark.parametrize("failing", ["", "pytest", "ruff", "mypy", "lint-imports"])
def test_ci_runs_every_check_and_fails_if_any_does(machine, failing):
    assert machine.run(script=".ci/run", FAILING=failing).returncode == bool(failing)
    assert len(machine.calls(("pytest", "ruff", "mypy", "lint-imports"))) == 5
