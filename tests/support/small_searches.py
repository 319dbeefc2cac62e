"""Studies of a year or two, on which a search takes a fraction of a second."""

import copy
import json

import tomli_w

SMALL = {
    "case": {"years": 2},
    "search": {
        "minimize": ["system_cost"],
        "at_most": {"llp": 0.01},
        "trials": 80,
        "batch": 16,
        "space": {
            "main": ["lfp", "agm_block", "flooded"],
            "pv_wp": [50, 70, 90, 120],
            "battery_wh": {"low": 100, "high": 800, "step": 20},
        },
    },
}
PRICES = {
    "lfp_price_factor": {"distribution": "uniform", "low": 0.5, "high": 1.5},
    "load_scale": {"distribution": "uniform", "low": 0.8, "high": 1.2},
}


def small(case=None, tables=None, **search):
    """`SMALL` with these keys of [case] and [search], and these further tables."""
    study = copy.deepcopy(SMALL)
    study["case"] |= case or {}
    study["search"] |= search
    return study | (tables or {})


def written(study, path):
    path.write_text(tomli_w.dumps(study), encoding="utf-8")
    return path


def same(one, other):
    """Equal to the bit, where NaN equals NaN."""
    return json.dumps(one, sort_keys=True) == json.dumps(other, sort_keys=True)
