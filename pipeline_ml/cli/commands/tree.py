"""`pipeline-ml tree`."""

from pathlib import Path
from typing import Annotated

import typer

from pipeline_ml.cli import options
from pipeline_ml.conversions import HOURS_PER_YR


def tree(
    files: Annotated[
        list[Path], typer.Argument(help="One YAML file, or the Open-PSA files of one model.")
    ],
    top: Annotated[str | None, typer.Option(help="Analyse this gate alone.")] = None,
    cut_sets: Annotated[
        bool, typer.Option("--cut-sets", help="Count the minimal cut sets.")
    ] = False,
    order: Annotated[
        int | None, typer.Option(min=1, help="Also list the cut sets of up to this many events.")
    ] = None,
    importance: Annotated[
        bool, typer.Option("--importance", help="Rank the basic events by four measures.")
    ] = False,
    gates: Annotated[
        bool, typer.Option("--gates", help="Give the probability of every gate.")
    ] = False,
    draws: Annotated[
        int | None, typer.Option(help="Draw the uncertain inputs this many times.")
    ] = None,
    seed: options.Seed = 0,
    inventory: Annotated[
        Path | None, typer.Option(help="Take the segment's columns from this inventory.")
    ] = None,
    segment: Annotated[str | None, typer.Option(help="The segment's id in the inventory.")] = None,
    columns: options.Columns = None,
    model: options.Model = None,
    plot: Annotated[Path | None, typer.Option(help="Draw the tree into this .svg file.")] = None,
    view: Annotated[
        str | None,
        typer.Option(help="What to draw: fault-tree, event-tree or bow-tie. Default: the fullest."),
    ] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="Write the model to this Open-PSA .xml.")
    ] = None,
    mission_time_h: Annotated[
        float, typer.Option(help="The hours that Open-PSA's system-mission-time stands for.")
    ] = HOURS_PER_YR,
    node_budget: Annotated[
        int | None, typer.Option(help="The most diagram nodes to make. Default: 4,000,000.")
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Solve a fault tree, an event tree or a bow-tie exactly."""
    from pipeline_ml.cli import terminal, trees
    from pipeline_ml.core.trees.draw import tree_svg
    from pipeline_ml.core.trees.files import read_tree
    from pipeline_ml.core.trees.open_psa_writer import open_psa_text
    from pipeline_ml.core.trees.summary import summarise
    from pipeline_ml.methods.predictors import PREDICTORS
    from pipeline_ml.tables.atomic import write_text

    trees.check_targets(files, plot, view, output)
    found = read_tree(files, predictors=PREDICTORS, mission_time_h=mission_time_h)
    row = trees.find_segment(found, inventory, segment, columns)
    analysis = trees.analyse(found, row, model, top, node_budget)
    result = summarise(
        analysis,
        cut_sets=cut_sets,
        order=order,
        importance=importance,
        gates=gates,
        draws=draws,
        seed=seed,
    )
    texts = {plot: tree_svg(analysis, view)} if plot else {}
    if output:
        texts[output], notes = open_psa_text(analysis)
        result["notes"] += notes
    for path, text in texts.items():
        write_text(path, text)
        terminal.note(f"Wrote {path}.")
    if as_json:
        terminal.print_json(result)
    else:
        trees.print_summary(result)
