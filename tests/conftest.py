import gc
import hashlib
import itertools
import json
import os
import shutil
from dataclasses import dataclass, replace
from pathlib import Path

import pytest

from tests import ordering

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its idle threads spin on the other workers' cores
os.environ["WAKEPY_FAKE_SUCCESS"] = "1"  # no test reaches this computer's D-Bus or power settings

ROOT = Path(__file__).parent.parent


@pytest.hookimpl(wrapper=True, optionalhook=True)
def pytest_xdist_auto_num_workers():
    """One for each core, and one for the tests that wait."""
    return (yield) + 1


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(config, items):
    if (workers := getattr(config, "workerinput", {}).get("workercount", 1)) > 1:
        items[:] = ordering.for_workers(items, workers)


def pytest_collection_finish():
    """Every module is loaded by now, and the collector of garbage need not walk through them again."""
    gc.collect()
    gc.freeze()


@pytest.fixture(scope="session", autouse=True)
def _own_home(tmp_path_factory):
    """No test reads or writes the user's sessions, locks or running engines."""
    os.environ["DEWLINE_HOME"] = str(tmp_path_factory.mktemp("home"))


@pytest.fixture(scope="session", autouse=True)
def _own_systemd(tmp_path_factory):
    """No test reaches this computer's logind: the systemd-inhibit on the PATH grants every request."""
    program = tmp_path_factory.mktemp("programs") / "systemd-inhibit"
    program.write_text("#!/bin/sh\nexec cat\n")
    program.chmod(0o755)
    os.environ["PATH"] = f"{program.parent}{os.pathsep}{os.environ['PATH']}"


@pytest.fixture(autouse=True)
def _instant_checks(monkeypatch):
    """`check --simulate` does not wait for the emulators' sweeps, unless a test sets this back."""
    monkeypatch.setattr("dewline.connections.TIME_SCALE", 0)


@pytest.fixture
def quick_plans(monkeypatch, tmp_path_factory):
    """For a test of what follows a plan: `run kim-cho-4.0 --plan` scans every 3 s, not every second."""
    from dewline.cli.headless import assemble
    from tests.dewline.engines import scanning_every

    def with_fewer_scans(request, *arguments, **options):
        if request.plan and request.rig == "kim-cho-4.0":
            request = replace(request, rig=str(scanning_every(3, tmp_path_factory.mktemp("rig"))))
        return assemble(request, *arguments, **options)

    monkeypatch.setattr("dewline.cli.headless.assemble", with_fewer_scans)


@pytest.fixture
def undrawn(monkeypatch):
    """For a test that reads only a report's words: its figures are built, but not laid out, which is slow."""
    monkeypatch.setattr("daq.report.drawing.Chart.render", lambda chart, format: b"<svg></svg>")


@pytest.fixture(scope="session")
def cases():
    return ROOT / "tests" / "data" / "cases"


@pytest.fixture(scope="session")
def shared_logs():
    folder = Path(os.environ.get("DEWLINE_SAMPLE_LOGS", ROOT.parent / "shared" / "logs"))
    if not folder.is_dir():
        pytest.skip("other labs' logger files are not part of the project; set DEWLINE_SAMPLE_LOGS")
    return folder


@pytest.fixture(scope="session")
def finished_runs(request, tmp_path_factory):
    """Lets a test read the session of a command that has already succeeded in this run, on any worker."""
    own = tmp_path_factory.getbasetemp()
    return FinishedRuns((own.parent if hasattr(request.config, "workerinput") else own) / "finished-runs")


class FinishedRuns:
    """Sessions of simulated runs, by the exact command that recorded them and the plan that it read."""

    def __init__(self, folder):
        folder.mkdir(exist_ok=True)
        self._folder = folder

    def keep(self, arguments):
        if session := self._session(arguments):
            Path(shutil.copy(session, self._folder / str(os.getpid()))).replace(self._kept(arguments))

    def restore(self, arguments):
        """Whether the session is now where the command would have recorded it."""
        session = self._session(arguments)
        if found := bool(session) and not Path(session).exists() and self._kept(arguments).exists():
            shutil.copy(self._kept(arguments), session)
        return found

    def _kept(self, arguments):
        plan = Path(dict(itertools.pairwise(arguments)).get("--plan", ""))
        rows = plan.read_bytes() if plan.is_file() else None
        return self._folder / hashlib.sha256(repr((arguments, rows)).encode()).hexdigest()

    @staticmethod
    def _session(arguments):
        """Only for a bundled rig: a file may differ from one test's folder to the next."""
        after = dict(itertools.pairwise(arguments))
        if "--simulate" in arguments and "run" in after and not Path(after["run"]).exists():
            return after.get("--session")
        return None


@dataclass
class Outcome:
    code: int
    out: str
    err: str

    @property
    def lines(self):
        """The JSON Lines of a command that succeeded."""
        assert self.code == 0, self.err
        return [json.loads(line) for line in self.out.splitlines()]


@pytest.fixture
def dewline(capsys):
    """Runs the command line in this process. Any JSON that it prints must have the manual's keys."""
    from dewline.cli import main
    from docs.generator.json_records import check_output

    def run(*arguments):
        capsys.readouterr()
        with pytest.raises(SystemExit) as ended:
            main([str(argument) for argument in arguments])
        outcome = Outcome(ended.value.code or 0, *capsys.readouterr())
        check_output(arguments, outcome.out)
        return outcome

    return run
