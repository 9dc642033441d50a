"""The settings that restore the released defaults, for tests of released behaviour."""

RELEASED = {
    "assessment": {"leak_depth": 0.8},
    "criteria": {"erf_screening": False},
    "uncertainty": {
        "model_error": {"dist": "normal", "mean": 1.05, "sd": 0.105},  # DNV's
        "depth_error": {"dist": "normal", "mean": 0.0, "sd": 0.078},
        "depth_growth_mm_per_year": {"dist": "lognormal", "mean": 0.15, "cov": 0.5},
    },
}


def released(**tables):
    """`RELEASED` with these tables merged in key by key: `make_settings(**released(assessment={"years": 5}))`."""
    return tables | {name: keys | tables.get(name, {}) for name, keys in RELEASED.items()}
