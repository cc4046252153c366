"""Each study lists its CELLS and SELECTIONS, and has one file under results/."""

from . import columns, papers, recording

STUDIES = {"papers": papers, "columns": columns, "recording": recording}
