"""100 samples x 100 designs x 25 years, with new weather and load in each year of each sample.

python benchmarks/monte_carlo.py [--quick]
"""

import sys

from _measure import print_markdown
from _sweeps import evenly, measure


def main() -> None:
    samples = 4 if "--quick" in sys.argv else 100
    draw = {
        "lfp_cycle_life_factor": {"distribution": "lognormal", "median": 1, "sigma": 0.2},
        "lfp_price_factor": {"distribution": "uniform", "low": 0.7, "high": 1.3},
    }
    sizes = evenly(600, 3000, 5)
    grids = {
        "4 batteries x 25 sizes": {"battery_wh": evenly(600, 3000, 25)},
        "4 batteries x 5 sizes x 5 panels": {"battery_wh": sizes, "pv_wp": evenly(250, 450, 5)},
    }
    rows = []
    for name, grid in grids.items():
        study = {
            "case": {"load": "thesis_medium", "pv_wp": 300, "years": 25},
            "sweep": {"main": ["lfp", "vrla", "flooded", "nicd"], **grid},
            "monte_carlo": {"samples": samples, "vary": ["weather", "load"], "draw": draw},
        }
        run = measure(study, workers=2)
        figures = (run.seconds, run.cpu_seconds, run.peak_mb)
        rows.append((name, samples, *(f"{figure:.0f}" for figure in figures)))
    print_markdown(["100 designs", "samples", "seconds on 2 workers", "CPU s", "peak MB"], rows)


if __name__ == "__main__":
    main()
