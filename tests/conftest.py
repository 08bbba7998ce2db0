import json
from contextlib import chdir
from typing import NamedTuple

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


class Ran(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture(params=["python", "native"])
def engine(request):
    return request.param


@pytest.fixture
def essm(capsys, tmp_path):
    """Runs the command in this process, in an empty folder."""
    from essm_lang.cli import main  # not before typeguard's hook is in place

    def run(*arguments):
        with chdir(tmp_path):
            code = main(list(map(str, arguments)))
        return Ran(code, *capsys.readouterr())

    return run


@pytest.fixture
def write(tmp_path):
    def write(text, name="model.essm"):
        (tmp_path / name).write_bytes(text.encode() if isinstance(text, str) else text)
        return tmp_path / name

    return write
