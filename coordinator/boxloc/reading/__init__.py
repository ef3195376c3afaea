"""Reading networks from the files that people really have.

`text`, `grids` and `workbook` make rows of cells; `blocks` and `columns` find tables in them;
`layouts` decides what each column is; `rows` and `table` make arrays of them; `ranges`, `places`,
`radio_logs`, `site` and `pyfg` know the kinds of file; `assembly` joins them into a `Network`.
What is in doubt is refused or warned of, never guessed in silence.
"""

from boxloc.reading.loading import load
from boxloc.reading.objects import from_arrays, from_networkx

__all__ = ["from_arrays", "from_networkx", "load"]
