"""``simstudy memory``: long-memory tests on one column."""

from collections.abc import Callable
from typing import Annotated, Any

import numpy as np
import pandas as pd
from typer import Option

from simstudy._core.errors import SimstudyError, check_choice, listing, require
from simstudy.cli.options import FileFlags, Jobs, Json, Seed, with_groups
from simstudy.cli.output import as_json, show
from simstudy.cli.var import File

_NULLS = ("auto", "ar", "arch", "garch", "switching", "none")


@with_groups
def memory(
    file: File,
    reading: FileFlags,
    column: Annotated[
        str | None, Option(help="The series; needed if the file has several.")
    ] = None,
    returns: Annotated[
        bool, Option("--returns", help="First turn prices into 100 times log returns.")
    ] = False,
    squares: Annotated[bool, Option("--squares", help="Test the squares.")] = False,
    absolute: Annotated[bool, Option("--absolute", help="Test the absolute values.")] = False,
    mrr_lag: Annotated[int | None, Option(help="By default Andrews' rule.")] = None,
    mrr_side: Annotated[str, Option(help="upper, lower or two_sided.")] = "upper",
    bandwidth: Annotated[
        float, Option(help="GPH's frequencies: an exponent of n, or their number.")
    ] = 0.5,
    se: Annotated[str, Option(help="GPH's standard error: ols or asymptotic.")] = "ols",
    qu_epsilon: Annotated[float, Option(help="The trimming of Qu's test.")] = 0.02,
    prewhiten: Annotated[
        bool, Option("--prewhiten", help="Remove short-run dynamics before Qu's test.")
    ] = False,
    null: Annotated[
        str,
        Option(
            help="For simulated p-values: ar, arch, garch, switching or none. auto is garch "
            "for squares and absolute values, else ar."
        ),
    ] = "auto",
    switching: Annotated[
        str | None, Option(metavar="INTERCEPT,SLOPE,STAY", help="The stated switching ARCH null.")
    ] = None,
    reps: Annotated[int, Option(help="Simulated series.")] = 999,
    seed: Seed = 0,
    jobs: Jobs = None,
    json: Json = False,
) -> None:
    """Test a series for long memory: MRR, GPH, local and exact Whittle, and Qu's test."""
    from simstudy.checks.simulated.memory import TRANSFORMS, simulated_memory_test
    from simstudy.memory import exact_local_whittle, gph, local_whittle, mrr, qu

    check_choice("null", null, _NULLS)
    require(not (squares and absolute), "choose --squares or --absolute, not both")
    require(
        not (returns and (reading.log or reading.diff)), "--returns takes log differences itself"
    )
    table = reading.read(file, [column] if column else [])
    require(table.shape[1] == 1, f"choose a series with --column: {listing(table.columns)}")
    series = table.iloc[:, 0].to_numpy()
    description = table.attrs["description"]
    if returns:
        require((series > 0).all(), "--returns needs positive prices")
        series = 100 * np.diff(np.log(series))
        description = f"{description}; 100 times log returns"
    transform: Any = "squares" if squares else "absolute" if absolute else "none"
    options: dict[str, Any] = {
        "bandwidth": int(bandwidth) if bandwidth.is_integer() else bandwidth,
        "se": se,
    }
    side: Any = mrr_side
    tested = TRANSFORMS[transform](series)
    found = {
        "mrr": mrr(tested, lag=mrr_lag, side=side)._asdict(),
        "gph": gph(tested, **options)._asdict(),
        "local_whittle": local_whittle(tested)._asdict(),
        "exact_local_whittle": exact_local_whittle(tested)._asdict(),
    }
    if prewhiten or qu_epsilon != 0.02:
        spurious = qu(tested, epsilon=qu_epsilon, prewhiten=prewhiten)._asdict()
    else:
        spurious = _if_possible(qu, tested)

    model = _null(null, switching, transform)
    described = None
    if model is not None:
        try:
            simulated = simulated_memory_test(
                series,
                model,
                transform=transform,
                mrr_lag=mrr_lag,
                mrr_side=side,
                reps=reps,
                seed=seed,
                jobs=jobs,
                **options,
            )
        except SimstudyError as error:
            if null != "auto" or switching or reps < 1:
                raise
            described = f"none could be fitted: {error}"  # the asymptotic tests still stand
        else:
            described = simulated.attrs["null"]
            for name, row in simulated.iterrows():
                found[str(name)] |= {
                    "simulated_pvalue": row["simulated_pvalue"],
                    "n_valid": int(row["n_valid"]),
                }
    if json:
        print(
            as_json(
                {
                    "data": description,
                    "n": len(tested),
                    "transform": transform,
                    "null": described,
                    **found,
                    "qu": spurious,
                }
            )
        )
        return
    print(description + (f"; {transform}" if transform != "none" else ""))
    show(
        "Tests of short memory",
        pd.DataFrame(list(found.values()), list(found)).drop(columns="upper_tail"),
    )
    if described:
        print(f"\nNull of the simulated p-values: {described}")
    if "not_tested" in spurious:
        print(f"\nQu's test was left out: {spurious['not_tested']}")
    else:
        show(
            "Test of true against spurious memory; a small p-value points to shifts or a trend",
            pd.DataFrame([spurious], ["qu"]).drop(columns="upper_tail"),
        )


def _if_possible(test: Callable[..., Any], series: Any) -> dict[str, Any]:
    """A test's results, or why it refused a series for which the others still stand."""
    try:
        return test(series)._asdict()
    except SimstudyError as error:
        return {"not_tested": str(error)}


def _null(null: str, switching: str | None, transform: str) -> Any:
    from simstudy.processes import SwitchingArch

    if switching is None:
        require(null != "switching", "--null switching needs --switching INTERCEPT,SLOPE,STAY")
        return {"none": None, "auto": "ar" if transform == "none" else "garch"}.get(null, null)
    require(null in ("auto", "switching"), f"--switching does not go with --null {null}")
    try:
        intercept, slope, stay = map(float, switching.split(","))
    except ValueError:
        raise SimstudyError(
            f"--switching takes three numbers, INTERCEPT,SLOPE,STAY, not {switching!r}"
        ) from None
    return SwitchingArch(intercept, slope, stay)
