import json
import os
import shutil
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


@pytest.fixture(scope="module")
def browser(unavailable):
    from playwright.sync_api import sync_playwright

    chromium = shutil.which("chromium") or unavailable("chromium is not on PATH")
    root = hasattr(os, "geteuid") and os.geteuid() == 0
    with sync_playwright() as driver:
        yield driver.chromium.launch(
            executable_path=chromium,
            chromium_sandbox=not root,
            args=["--disable-gpu", "--disable-quic"],
        )


@pytest.fixture(scope="session")
def write_line():
    """Writes a generated ten-mile line of five segments, and one run's tally, into a folder."""

    def write(folder):
        folder.mkdir(exist_ok=True)
        header = (
            "segment_id,line_id,from_mi,to_mi,length_mi,commodity,diameter_in,wall_thickness_in,"
            "smys_psi,maop_psig,install_year,depth_of_cover_in,hca,piggable,last_inspection_year,"
            "latitude,longitude,data_source\n"
        )
        rows = (
            f"S{n},L1,{2 * n},{2 * n + 2},2,crude_oil,16,0.25,52000,900,{1950 + 10 * n},36,true,"
            f"true,2018,{31 + n / 35:.4f},-97,generated\n"
            for n in range(5)
        )
        (folder / "pipes.csv").write_text(header + "".join(rows))
        (folder / "tally.csv").write_text(
            "Odometer (ft),Event,Depth (%),Length (in)\n0,Launcher,,\n1000,Metal loss,85,2\n"
            "15000,Metal loss,62,6\n30000,Metal loss,20,1\n52800,Receiver,,\n"
        )
        (folder / "runs.yaml").write_text(
            "runs:\n  - {file: tally.csv, line_id: L1, date: 2024-05-06}\n"
        )
        (folder / "project.yaml").write_text(
            "# Ours.\ninventory: pipes.csv\nruns: runs.yaml\nbudgets_usd: [600000, 200000]\n"
            "as_of: 2025-01-01\n"
        )
        return folder

    return write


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

    incidents, mileage = generated_files
    return (read_incidents(incidents), read_mileage(mileage))


@pytest.fixture(scope="session")
def generated_model(generated_records, untuned_baselines):
    """Fitted on the generated records up to 2016, with a backtest of that year.

    A test that uses it is slow. Where any model will do, use `stand_in_model`.
    """
    from pipeline_ml import TrainingConfig, train

    config = TrainingConfig(backtest_years=1, fuzzy={"cross_validate": False})
    with untuned_baselines():
        return train(*generated_records, config, until=2016)


@pytest.fixture(scope="session")
def stand_in_model():
    """The bundled model under another version, said to be of generated records up to 2016."""
    from pipeline_ml import RiskModel, load_model

    bundled = load_model()
    provenance = bundled.provenance | {"generated": True, "last_year": 2016}
    return RiskModel.from_parts(bundled.parts, provenance, bundled.backtest, "m0123456789ab")


@pytest.fixture(scope="session")
def real_incidents(real_data):
    from pipeline_ml import read_incidents

    return read_incidents(real_data / "phmsa/incidents")


@pytest.fixture(scope="session")
def real_mileage(real_data):
    from pipeline_ml import read_mileage

    return read_mileage(real_data / "phmsa/mileage")


@pytest.fixture(scope="session")
def real_records(real_incidents, real_mileage):
    return real_incidents, real_mileage


@pytest.fixture
def uncorrected(monkeypatch):
    """Make every failure that an anomaly's chances give a reportable one."""
    from pipeline_ml.evidence.inline.assumptions import RecordFactors, assumptions
    from pipeline_ml.models.small_leaks import SmallLeaks

    for fluid in assumptions().record_factors:
        monkeypatch.setitem(assumptions().record_factors, fluid, RecordFactors(leak=1, rupture=1))
    monkeypatch.setattr(SmallLeaks, "reportable_share", lambda _, pipe: 1.0)
