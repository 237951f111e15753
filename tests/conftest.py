import json
import os
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "quick",
    max_examples=40,
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def unavailable():
    """Skip for want of data or a program. CI has everything, so there it is a failure."""

    def stop(reason):
        if os.environ.get("PIPELINE_ML_NO_SKIPS"):
            pytest.fail(reason)
        pytest.skip(reason)

    return stop


@pytest.fixture(scope="session")
def real_data(unavailable):
    folder = os.environ.get("PIPELINE_ML_DATA", "")
    if not folder or not Path(folder).is_dir():
        unavailable("set PIPELINE_ML_DATA to the folder of reference data")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def repository():
    return Path(__file__).parents[1]


@dataclass
class Finished:
    code: int
    out: str
    err: str

    @property
    def json(self):
        assert self.code == 0, self.err
        return json.loads(self.out)


@pytest.fixture
def cli(capsys):
    """Run `pipeline-ml` in this process."""
    from pipeline_ml.cli.main import run

    def call(*arguments):
        capsys.readouterr()
        code = run([str(argument) for argument in arguments])
        return Finished(code, *capsys.readouterr())

    return call


@pytest.fixture(scope="session")
def generated_files(tmp_path_factory):
    """The folders of generated incident files and mileage files, 2010 to 2019."""
    from pipeline_ml.phmsa.generator import write_generated_files

    return write_generated_files(tmp_path_factory.mktemp("generated") / "phmsa")


@pytest.fixture(scope="session")
def generated_records(generated_files):
    from pipeline_ml import read_incidents, read_mileage

    return read_incidents(generated_files[0]), read_mileage(generated_files[1])


@pytest.fixture(scope="session")
def generated_model(generated_records):
    """Fitted on the generated records up to 2016, with a backtest of that year."""
    from pipeline_ml import TrainingConfig, train

    config = TrainingConfig(backtest_years=1, fuzzy={"cross_validate": False})
    return train(*generated_records, config, until=2016)


@pytest.fixture(scope="session")
def real_records(real_data):
    from pipeline_ml import read_incidents, read_mileage

    return read_incidents(real_data / "phmsa/incidents"), read_mileage(real_data / "phmsa/mileage")
