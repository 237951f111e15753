"""What `pipeline-ml tree` needs around an analysis: its segment, its model, and its tables."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from pipeline_ml.cli.terminal import note, print_table, say
from pipeline_ml.core.trees.analysis import TreeAnalysis
from pipeline_ml.core.trees.diagram import NODE_BUDGET
from pipeline_ml.core.trees.model import TreeModel
from pipeline_ml.errors import InputError

_SHOWN_CUT_SETS = 100


def check_targets(
    files: list[Path], plot: Path | None, view: str | None, output: Path | None
) -> None:
    for path, suffix in ((plot, ".svg"), (output, ".xml")):
        if path and path.suffix.lower() != suffix:
            raise InputError(f"{path}: the name must end in {suffix}.")
        if path and path.resolve() in [file.resolve() for file in files]:
            raise InputError(f"{path} is also an input. Choose another name.")
    if view and not plot:
        raise InputError("--view needs --plot FILE.svg.")


def find_segment(
    model: TreeModel, inventory: Path | None, segment_id: str | None, columns: Path | None
) -> pd.DataFrame | None:
    """One checked row: from the inventory, or else the file's example. None if none is needed."""
    if inventory is None and (segment_id or columns):
        raise InputError("--segment and --columns need --inventory FILE.")
    if inventory is None and not any(x.needs_model or "segments" in x.kinds for x in model.values):
        return None
    from pipeline_ml.inventory.reading import check_inventory, iter_inventory

    if inventory is None:
        commodity = (*model.commodities, "natural_gas")[0]
        cells = {"segment_id": "example", "commodity": commodity, "length_mi": 1.0}
        if any(str(name).startswith("length_") for name in model.example_segment):
            del cells["length_mi"]
        frame = pd.DataFrame([{**cells, **model.example_segment}])
        row = check_inventory(frame, source=f"{model.source}: example_segment").segments
        note(
            f"Evaluated for one mile of {row.commodity[0]} line. --inventory gives a real segment."
        )
    else:
        if segment_id is None:
            raise InputError("--inventory needs --segment ID.")
        for chunk in iter_inventory(inventory, columns=columns, keep_going=True):
            if (found := chunk.segments.segment_id == segment_id).any():
                break
        else:
            raise InputError(f"{inventory}: has no segment {segment_id!r}. Check the id.")
        if problem := chunk.problems[found].iloc[0]:
            raise InputError(f"{inventory}: segment {segment_id!r} cannot be used: {problem}.")
        row = chunk.segments[found].head(1).reset_index(drop=True)
    if model.commodities and row.commodity[0] not in model.commodities:
        raise InputError(
            f"{model.source}: applies to {', '.join(model.commodities)}, and the segment carries "
            f"{row.commodity[0]}. Choose another segment or file."
        )
    return row


def analyse(
    tree: TreeModel,
    segment: pd.DataFrame | None,
    model: str | None,
    top: str | None,
    node_budget: int | None,
) -> TreeAnalysis:
    """The risk model is loaded only for a tree that reads it."""
    failure = events = None
    if any(value.needs_model for value in tree.values):
        from pipeline_ml.models.folder import load_model

        loaded = load_model(model)
        failure, events = loaded.failure, loaded.events
    budget = NODE_BUDGET if node_budget is None else node_budget
    return TreeAnalysis(tree, segment, failure=failure, events=events, top=top, node_budget=budget)


def _print_named(values: Mapping[str, float], name: str, unit: str = "probability") -> None:
    if values:
        say("")
        print_table(pd.DataFrame({name: list(values), unit: [f"{x:.6g}" for x in values.values()]}))


def print_summary(result: Mapping[str, Any]) -> None:
    say(result["title"])
    _print_named(result["top_events"], "top event")
    _print_named(result.get("rates_per_mi_yr", {}), "cause", "per mile-year")
    _print_named(result.get("gates", {}), "gate")
    _print_named(result["sequences"], "sequence")
    if "minimal_cut_sets" in result:
        say(f"\nMinimal cut sets: {result['minimal_cut_sets']:,}")
    if (listed := result.get("cut_sets")) is not None:
        title = f"Cut sets of that order: {len(listed):,}"
        if len(listed) > _SHOWN_CUT_SETS:
            title += f" (the likeliest {_SHOWN_CUT_SETS} here, all with --json)"
        print_table(listed.head(_SHOWN_CUT_SETS), title)
    for key, title in (("importance", "Importance"), ("monte_carlo", "Monte Carlo")):
        if key in result:
            print_table(result[key], title)
    for text in result["notes"]:
        note(text)
