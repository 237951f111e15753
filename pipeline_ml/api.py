"""Scoring from Python."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, Literal

import pandas as pd

from pipeline_ml.columns.inventory import SCENARIOS
from pipeline_ml.errors import InputError
from pipeline_ml.evidence.assessments import AssessmentsDone
from pipeline_ml.evidence.attaching import with_evidence
from pipeline_ml.evidence.inline.table import AnomaliesLike
from pipeline_ml.evidence.kinds import kind_named, read_evidence
from pipeline_ml.inventory.checking import Inventory
from pipeline_ml.inventory.reading import Columns, TableLike, iter_inventory, open_inventory
from pipeline_ml.models.risk_model import RiskModel
from pipeline_ml.policy.settings import PolicyLike
from pipeline_ml.scoring.explaining import Explanation, explain_segment
from pipeline_ml.scoring.opening import BowTieLike, open_scorer
from pipeline_ml.scoring.predicting import predict_rows
from pipeline_ml.scoring.streaming import score_stream
from pipeline_ml.store.folder import ModelLike, load_model
from pipeline_ml.tables.writing import check_not_input


def _for_caller(results: pd.DataFrame, rows: TableLike, checked: Inventory) -> pd.DataFrame:
    if isinstance(rows, pd.DataFrame):
        # Assigning a result back to the caller's frame must line up.
        index = rows.index[checked.rows - 1]
        results.index = index.set_names([None if n in results else n for n in index.names])
    results.attrs["notes"] = checked.notes
    return results


def score(
    inventory: TableLike,
    model: ModelLike = None,
    *,
    columns: Columns = None,
    policy: PolicyLike = None,
    bow_tie: BowTieLike = None,
    anomalies: AnomaliesLike = None,
    keep_going: bool = False,
) -> pd.DataFrame:
    """Give each segment a failure rate, a cost, a risk index and an inspection, in memory.

    Args:
        inventory: A data frame or a file, with `segment_id`, `commodity` and `length_mi` at least.
        model: Any form that `load_model` takes.
        columns: A column map, as a YAML file or a dictionary.
        policy: Any form of `Policy`.
        bow_tie: A YAML file or a `BowTie`, in place of the model's own.
        anomalies: In-line findings: the table from `assess`, or its file.
        keep_going: Keep invalid rows, unscored. Otherwise they raise `InputError`.

    Returns:
        A row of scores for each segment, under the inventory's own index. Notes on how the
        inventory was read are in `attrs["notes"]`.

    Example:
        >>> pipe = {"segment_id": ["A"], "commodity": ["natural_gas"], "length_mi": [10.0]}
        >>> bool(1 <= score(pd.DataFrame(pipe))["risk_index"].item() <= 5)
        True
    """
    (checked,), source = open_inventory(inventory, columns, keep_going, whole=True)
    evidence = read_evidence(anomalies=anomalies)
    scorer = open_scorer(model, policy, bow_tie, evidence, keep_going=keep_going, source=source)
    checked.notes += scorer.notes([checked])
    return _for_caller(scorer.score(checked), inventory, checked)


def score_file(
    inventory: str | Path,
    output: str | Path,
    model: ModelLike = None,
    *,
    columns: Columns = None,
    policy: PolicyLike = None,
    bow_tie: BowTieLike = None,
    anomalies: AnomaliesLike = None,
    keep_going: bool = False,
    engine: Literal["local", "spark"] = "local",
    master: str | None = None,
    progress: Callable[[int, int], None] = lambda done, rows: None,
    assessments: TableLike | None = None,
) -> dict[str, Any]:
    """Score a file of any size into another, in bounded memory, as `pipeline-ml score` does.

    Args:
        inventory: A CSV, Excel or Parquet file. Spark takes a URI too.
        output: A `.csv`, `.parquet` or `.xlsx` file. Spark writes a folder of Parquet parts.
        model: As for `score`.
        columns: As for `score`.
        policy: As for `score`.
        bow_tie: As for `score`.
        anomalies: As for `score`.
        keep_going: As for `score`.
        engine: Where the work is done. The local engine calls predictors from several threads.
        master: Spark's master. By default, the running session's or this machine.
        progress: Called by the local engine with the rows done and about the rows in all.
        assessments: Assessments done, which move `last_inspection_year`. Not for Spark.

    Returns:
        The totals, the riskiest segments, the warnings and the notes, as `--json` prints them.

    Example:
        >>> from pipeline_ml import sample_inventory
        >>> sample_inventory(20).to_csv("inventory.csv", index=False)
        >>> score_file("inventory.csv", "scores.parquet")["rows"]
        20
    """
    if not isinstance(inventory, (str, Path)):
        raise InputError(
            f"inventory: expected a file, not {type(inventory).__name__}. Call `score`."
        )
    for source in (anomalies, assessments):
        if isinstance(source, (str, Path)):
            check_not_input(output, source)
    if engine == "spark" and assessments is not None:
        raise InputError(
            "Spark takes no --assessments. Give last_inspection_year in the inventory."
        )
    if engine == "spark":
        from pipeline_ml.scoring.spark.files import score_files
        from pipeline_ml.scoring.spark.frames import new_job

        evidence = read_evidence(anomalies=anomalies)
        job = new_job(model, policy, bow_tie, evidence, keep_going, str(inventory))
        summary = score_files(job, str(output), columns, master)
    elif engine != "local":
        raise InputError(f"engine: {engine!r} is not one of local, spark.")
    elif master is not None:
        raise InputError("--master names a Spark cluster. Add --engine spark, or leave it out.")
    else:
        check_not_input(output, inventory)
        stream = iter_inventory(inventory, columns=columns, keep_going=keep_going)
        evidence = read_evidence(anomalies=anomalies)
        scorer = open_scorer(
            model, policy, bow_tie, evidence, keep_going=keep_going, source=stream.source
        )
        if assessments is None:
            summary = score_stream(stream, scorer, output, progress)
        else:
            done = AssessmentsDone(assessments, scorer.year)
            summary = score_stream(stream, scorer, output, progress, done)
            summary.notes += done.notes()
    return summary.to_dict() | {"output": output}


def predict(
    scenarios: TableLike,
    model: ModelLike = None,
    *,
    columns: Columns = None,
    keep_going: bool = False,
) -> pd.DataFrame:
    """Give the cost of failures whose cause, release and ignition are given.

    Args:
        scenarios: A data frame or a file of inventory columns, `cause`, `release` and `ignition`.
        model: Any form that `load_model` takes.
        columns: A column map, as a YAML file or a dictionary.
        keep_going: Keep invalid rows, unpriced. Otherwise they raise `InputError`.

    Returns:
        For each row, the probability of each cost level and the expected cost.

    Example:
        >>> failure = {"commodity": "hvl", "cause": "other", "release": "rupture"}
        >>> costs = predict(pd.DataFrame(failure | {"ignition": ["none", "explosion"]}))
        >>> costs["expected_cost_usd"].is_monotonic_increasing
        True
    """
    (checked,), source = open_inventory(scenarios, columns, keep_going, SCENARIOS, whole=True)
    results = predict_rows(checked, load_model(model), source, keep_going)
    return _for_caller(results, scenarios, checked)


def explain(
    inventory: TableLike,
    segment_id: str,
    model: ModelLike = None,
    *,
    columns: Columns = None,
    policy: PolicyLike = None,
    bow_tie: BowTieLike = None,
    anomalies: AnomaliesLike = None,
) -> Explanation:
    """Show why one segment scored as it did.

    Args:
        inventory: A data frame or a file. Other rows may be invalid; they are then no neighbours.
        segment_id: The segment's id, as it is typed.
        model: As for `score`.
        columns: As for `score`.
        policy: As for `score`.
        bow_tie: As for `score`.
        anomalies: As for `score`.

    Returns:
        Its scores, causes, attribute effects, leading scenarios, fired rules and anomalies.

    Example:
        >>> pipe = {"segment_id": ["A"], "commodity": "hvl", "length_mi": 2, "coating": "bare"}
        >>> explain(pd.DataFrame(pipe), "A").attributes["attribute"].tolist()
        ['coating']
    """
    chunks, source = open_inventory(inventory, columns, keep_going=True)
    evidence = read_evidence(anomalies=anomalies)
    scorer = open_scorer(model, policy, bow_tie, evidence, keep_going=True, source=source)
    return explain_segment(chunks, str(segment_id), scorer, source)


def attach(evidence: TableLike, model: ModelLike = None, *, kind: str = "anomalies") -> RiskModel:
    """Give a model evidence to keep, so that it can be saved, registered and served with it.

    Args:
        evidence: A data frame or a file. It takes the place of any of its kind that the model has.
        model: Any form that `load_model` takes.
        kind: What the table is. `anomalies` is the table from `assess`.

    Returns:
        A model that scores as the given one does with this evidence. `save_folder` writes it, and
        `log_training` registers it.

    Example:
        >>> from pipeline_ml import assess, sample_inventory, sample_runs, save_folder
        >>> inventory = sample_inventory(50)
        >>> anomalies = assess(sample_runs(inventory, "runs"), inventory).anomalies
        >>> save_folder(attach(anomalies), "model")
        >>> score(inventory, "model").equals(score(inventory, anomalies=anomalies))
        True
    """
    return with_evidence(load_model(model), [kind_named(kind)(None, evidence)], replacing=True)
