"""A made-up table with a rare category that a key seems to rule out, and a unit to drop."""

import random

NAMES = ["storm", "wind", "status", "basin", "ocean", "rain"]
BASINS = {
    "AL": "Atlantic",
    "EP": "Pacific",
    "CP": "Pacific",
    "IO": "Indian",
    "SH": "Southern",
    "WP": "Pacific",
}


def storms(count, seed):
    """The wind gives the status, but for the subtropical storms, which are right too."""
    rng, rows = random.Random(seed), []
    for i in range(count):
        wind, basin = rng.randrange(20, 120, 5), rng.choice(list(BASINS))
        status = (
            "tropical depression" if wind < 35 else "tropical storm" if wind < 65 else "hurricane"
        )
        status = f"sub{status}" if wind < 65 and rng.random() < 0.07 else status
        rows.append(
            [
                f"S{seed}-{i:03}",
                str(wind),
                status,
                basin,
                BASINS[basin],
                f"{rng.randrange(10, 400)} mm",
            ]
        )
    return rows
