from types import SimpleNamespace

import pytest

from firdiff.cli import main


@pytest.fixture
def run(capfd, tmp_path, monkeypatch):
    """Run a command in an empty folder. It must exit with `code`."""
    monkeypatch.chdir(tmp_path)

    def run(command, *paths, code=0):
        with pytest.raises(SystemExit) as stopped:
            main([*command.split(), *map(str, paths)])
        out, err = capfd.readouterr()
        assert stopped.value.code == code, err
        return SimpleNamespace(out=out, err=err)

    return run
