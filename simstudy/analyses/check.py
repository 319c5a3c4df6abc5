"""The outcome of ``simstudy check`` as JSON."""

from pathlib import Path
from typing import Any

import xarray as xr

from simstudy.analyses.json_text import as_json
from simstudy.checks import recommend


def check_as_json(
    cube: xr.Dataset, description: str, first_stage: dict[str, Any] | None, page: Path
) -> str:
    advice = recommend(cube)
    facts: dict[str, Any] = {
        "data": description,
        "method": advice.method,
        "holds": advice.holds,
        "verdict": advice.verdict,
        "text": advice.text,
        "notes": advice.notes,
    }
    if first_stage:
        facts["first_stage"] = first_stage
    return as_json(facts | {"methods": advice.table.to_dict("index"), "report": str(page)})
