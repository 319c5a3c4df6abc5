"""``simstudy check``: can the bands be trusted for this model?"""

from typing import Annotated, Any

from typer import Option

from simstudy.analyses.instrument import first_stage_of
from simstudy.cli.instrument import InstrumentFlags
from simstudy.cli.model import ModelFlags
from simstudy.cli.options import (
    DataFile,
    FileFlags,
    Json,
    Level,
    Rescale,
    Responses,
    RunFlags,
    Shocks,
    Words,
    names,
    with_groups,
)
from simstudy.cli.runs import finish


@with_groups
def check(
    file: DataFile,
    model: ModelFlags,
    external: InstrumentFlags,
    reading: FileFlags,
    flags: RunFlags,
    interval: Annotated[
        Words, Option("--interval", "--method", metavar="NAME", help="A band to check; repeats.")
    ] = None,
    draws: Annotated[int, Option(help="Draws for each band.")] = 499,
    level: Level = 0.95,
    choose_lags: Annotated[
        bool, Option("--choose-lags", help="Choose the lags again in each sample, by AIC.")
    ] = False,
    choose_rank: Annotated[
        bool, Option("--choose-rank", help="Choose the rank again in each sample.")
    ] = False,
    scope: Annotated[
        str,
        Option(help="full, or basic: no changing volatility, longer lags or local projection."),
    ] = "full",
    rescale: Rescale = True,
    json: Json = False,
    shock: Shocks = None,
    response: Responses = None,
) -> None:
    """Measure how often each kind of band covers for your model, and recommend one.

    It draws 200 samples from each model, and up to 1,000 for the undecided methods that could
    still be recommended. --reps fixes the number.
    """
    from simstudy.analyses.check import check_as_json
    from simstudy.checks import check_coverage, recommend
    from simstudy.studies import write_report
    from simstudy.var.fit import fit_of

    structural, description = model.build(file, reading, external)
    first_stage = first_stage_of(structural)
    if not json:
        print(description + (f"\n{structural.first_stage}" if first_stage else ""), flush=True)
    form: Any = model.form
    chosen_scope: Any = scope
    max_lags = model.longest_lags(fit_of(structural, "a check").data) if choose_lags else None
    arguments = flags.arguments("check")
    cube = check_coverage(
        structural,
        model.horizon,
        names(interval) or None,
        level=level,
        draws=draws,
        form=form,
        max_lags=max_lags,
        choose_rank=choose_rank,
        scope=chosen_scope,
        rescale=rescale,
        shock=names(shock, structural.shocks) or None,
        response=names(response, structural.model.form.variables) or None,
        **arguments,
    )
    if flags.shard:
        finish(arguments["out"], with_report=False)
    elif json:
        print(check_as_json(cube, description, first_stage, write_report(arguments["out"])))
    else:
        print(f"\n{recommend(cube)}\n")
        finish(arguments["out"], with_report=True)
