"""Study files, by the `method` key that picks each analysis."""

from collections.abc import Mapping

from pipeline_ml.errors import InputError, errors_at
from pipeline_ml.studies import acceptance, ahp, experts, processes
from pipeline_ml.studies.fuzzy_fault_tree import FuzzyFaultTreeStudy
from pipeline_ml.studies.hazards import HazardsStudy
from pipeline_ml.studies.maintenance import MaintenanceInterval
from pipeline_ml.studies.rehabilitation import RehabilitationStudy
from pipeline_ml.studies.risk_cost import InspectionScenarios
from pipeline_ml.studies.stress_strength import StressStrengthStudy
from pipeline_ml.studies.study import Study, StudyResult
from pipeline_ml.studies.thesis_index import ThesisIndexStudy
from pipeline_ml.studies.thesis_runs import LoggedNetworkSearch
from pipeline_ml.tables.config import Settings, check_config, settings_content

STUDIES: dict[str, type[Study]] = {
    "fuzzy_fault_tree": FuzzyFaultTreeStudy,
    "ahp": ahp.AhpStudy,
    "expected_cost": ahp.ExpectedCostStudy,
    "cooke": experts.CookeStudy,
    "expert_weights": experts.ExpertWeightsStudy,
    "stress_strength": StressStrengthStudy,
    "failure_process": processes.FailureProcessStudy,
    "known_rates": processes.KnownRatesStudy,
    "ditch": acceptance.DitchStudy,
    "hazards": HazardsStudy,
    "national_acceptance": acceptance.NationalAcceptanceStudy,
    "inspection_scenarios": InspectionScenarios,
    "rehabilitation": RehabilitationStudy,
    "maintenance_interval": MaintenanceInterval,
    "thesis_index": ThesisIndexStudy,
    "thesis_networks": LoggedNetworkSearch,
}


def read_study(path: Settings) -> Study:
    """A study, checked against the schema that its `method` key names."""
    content, source = settings_content(path, "study")
    method = content.get("method")
    if not isinstance(method, str) or method not in STUDIES:
        problem = "it has no 'method' key" if method is None else f"unknown method {method!r}"
        raise InputError(f"{source}: {problem}. Use one of: {', '.join(sorted(STUDIES))}.")
    return check_config(content, STUDIES[method], source)


def run_study(path: Settings) -> StudyResult:
    """Carry out the analysis that a study describes, as `pipeline-ml study` does.

    Args:
        path: A YAML file whose `method` key names the analysis, or a dictionary of that shape.

    Returns:
        Its headline values, its tables as data frames, and notes on its limits.

    Example:
        >>> scores = {"calibration": 0.5, "information": 1.0}
        >>> study = {"method": "expert_weights", "experts": {"A": scores, "B": scores}}
        >>> run_study(study).tables["experts"]["weight"].tolist()
        [0.5, 0.5]
    """
    study = read_study(path)
    with errors_at("study" if isinstance(path, Mapping) else str(path)):
        return study.run()
