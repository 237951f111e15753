# The public names. `__init__.py` reads this file, and imports each on first use.

from .api import explain as explain
from .api import predict as predict
from .api import score as score
from .api import score_file as score_file
from .columns.warnings import RowWarning as RowWarning
from .core.bow_tie import BowTie as BowTie
from .core.evidence import Evidence as Evidence
from .core.evidence import Factor as Factor
from .core.evidence import Replacement as Replacement
from .core.predictors import ConsequencePredictor as ConsequencePredictor
from .core.predictors import EventPredictor as EventPredictor
from .core.predictors import FailurePredictor as FailurePredictor
from .errors import CellError as CellError
from .errors import InputError as InputError
from .errors import PipelineError as PipelineError
from .inventory.sample import sample_inventory as sample_inventory
from .models.anfis import AnfisRegressor as AnfisRegressor
from .models.config import TrainingConfig as TrainingConfig
from .models.evaluation import evaluate as evaluate
from .models.folder import load_model as load_model
from .models.folder import save_folder as save_folder
from .models.risk_model import RiskModel as RiskModel
from .models.training import train as train
from .phmsa.ingesting import ingest as ingest
from .phmsa.reading import read_incidents as read_incidents
from .phmsa.reading import read_mileage as read_mileage
from .phmsa.records import Records as Records
from .planning.budget import plan_inspections as plan_inspections
from .planning.plan import Plan as Plan
from .planning.policy import Policy as Policy
from .planning.rehabilitation import plan_rehabilitation as plan_rehabilitation
from .report.page import Report as Report
from .report.page import build_report as build_report
from .results.reading import read_scores as read_scores
from .scoring.explaining import Explanation as Explanation
from .scoring.spark import score_spark as score_spark
from .studies.experts import pool_experts as pool_experts
from .studies.running import run_study as run_study
from .studies.study import StudyResult as StudyResult
from .studies.trees import solve_tree as solve_tree
from .tracking.promotion import list_versions as list_versions
from .tracking.promotion import promote as promote
from .tracking.promotion import roll_back as roll_back
from .tracking.runs import log_training as log_training
from .vocabulary import CAUSES as CAUSES

__all__: list[str]
__version__: str
