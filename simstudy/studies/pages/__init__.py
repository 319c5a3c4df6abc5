"""Which page a run gets, and the pages of a check and of any other study."""

import xarray as xr

from simstudy.studies.bands import page as bands
from simstudy.studies.pages import check, general
from simstudy.studies.registry import TitleAndFill, built_in_page

MARK_FAILURES = (check.fill, bands.fill)


def page_for(cube: xr.Dataset) -> TitleAndFill:
    """The title, and the function that fills the page."""
    own = built_in_page(cube) or check.page_for(cube) or bands.page_for(cube)
    return own or (cube.attrs["study"], general.fill)
