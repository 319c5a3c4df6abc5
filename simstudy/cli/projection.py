"""The flags that choose a local projection's options."""

from dataclasses import asdict, dataclass, replace
from typing import TYPE_CHECKING, Annotated

from typer import Option

from simstudy._core.errors import require

if TYPE_CHECKING:
    from simstudy.intervals.registry import Choice


@dataclass
class ProjectionFlags:
    projection_errors: Annotated[
        str | None, Option(help="For local projections: white, newey_west or cosine.")
    ] = None
    projection_bandwidth: Annotated[
        int | None, Option(help="Newey and West's lags (by default the horizon), or the cosines.")
    ] = None
    projection_dof_correction: Annotated[
        bool | None,
        Option("--projection-dof-correction", help="Scale variances by rows/(rows − regressors)."),
    ] = None
    projection_bias_correction: Annotated[
        bool | None,
        Option("--projection-bias-correction", help="Apply Herbst and Johannsen's correction."),
    ] = None
    projection_impact_lags: Annotated[
        int | None, Option(help="Take the projections' impacts from a VAR with this many lags.")
    ] = None
    projection_bootstrap: Annotated[
        bool | None,
        Option("--projection-bootstrap", help="Give every projection percentile-t limits."),
    ] = None

    def methods(self, names: list[str]) -> dict[str, "Choice"]:
        """The named methods, with these options in each one that is a local projection."""
        from simstudy.intervals import LocalProjection
        from simstudy.intervals.registry import parse_method

        options = {
            flag.removeprefix("projection_"): value
            for flag, value in asdict(self).items()
            if value is not None
        }
        changed = {
            name: (replace(method, **options), name.partition(":")[2])
            for name in names
            if isinstance(method := parse_method(name)[0], LocalProjection)
        }
        require(
            changed or not options,
            "the --projection flags need a local projection among the --interval names",
        )
        return {name: changed.get(name, name) for name in names}
