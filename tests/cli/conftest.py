import sys
from types import SimpleNamespace

import pytest

from annealight.cli.main import main


@pytest.fixture
def command(capfd, monkeypatch, tmp_path):
    """Run the annealight command in this process, in an empty folder. An uncaught error fails the test."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("annealight.terminal._exit_at_once", lambda _: None)  # it would end pytest

    def call(*arguments):
        monkeypatch.setattr(sys, "argv", ["annealight", *map(str, arguments)])
        with pytest.raises(SystemExit) as ended:
            main()
        out, err = capfd.readouterr()
        return SimpleNamespace(code=ended.value.code, out=out, err=err)

    return call
