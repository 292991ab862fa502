"""Links that others have measured: two-way, Circular T, and any series."""

from processing.time_links.imports.circular_t import circular_t_link
from processing.time_links.imports.series import series_link
from processing.time_links.imports.two_way import two_way_links

__all__ = ["circular_t_link", "series_link", "two_way_links"]
