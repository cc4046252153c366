"""Each study lists its CELLS and SELECTIONS, and has one file under results/."""

from . import answers, columns, large, papers, profiles, recording, regressions, shapes, structures

STUDIES = {
    "papers": papers,
    "columns": columns,
    "recording": recording,
    "shapes": shapes,
    "profiles": profiles,
    "regressions": regressions,
    "structures": structures,
    "answers": answers,
    "large": large,
}
