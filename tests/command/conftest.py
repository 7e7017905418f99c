import pytest

from astropy_rlscsa._command.main import main


@pytest.fixture
def run(capsys):
    def run(line):
        status = main(line.split())
        return status, *capsys.readouterr()

    return run
