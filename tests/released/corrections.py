"""The released figures that a later version corrects. Recordings are never edited: say it here.

Only a wrong result may be corrected, and its right value needs a test of its own. For example:

    Correction(
        case="var",
        step="varflow var --show sensitivities",
        where={"book": "options", "measure": "theta"},
        figures={"amount": -123.456},
        reason="Theta left out the day's dividend. The test of ... derives it.",
    )

A failing test names the case, step, table and row. An exit status is the column ``status`` of the
table ``exit``, and a file's bytes are the column ``sha256`` of the table ``files``.
"""

from released.comparing import Correction

CORRECTIONS: list[Correction] = []
