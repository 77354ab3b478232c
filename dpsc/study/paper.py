"""The published figures: Ben Jouida, Guajardo, Klibi and Krichen (EJOR, 2021), section 4."""

# Tables 1 to 3. For each value: the firms that collaborate, and the gain in per cent.
SWEEP_RULES = ("shapley", "egalitarian", "proportional")
SWEEPS: dict[str, dict[float, tuple[tuple[int, float], ...]]] = {
    "warehousing_cost": {
        0: ((0, 0), (3, 6.23), (3, 6.23)),
        3: ((2, 2.22), (3, 2.64), (3, 6.74)),
        5: ((2, 2.60), (3, 2.76), (3, 7.08)),
        10: ((2, 7.89), (3, 3.07), (3, 9.19)),
        20: ((0, 0), (3, 3.71), (0, 0)),
        30: ((0, 0), (3, 4.38), (0, 0)),
        40: ((0, 0), (0, 0), (0, 0)),
        50: ((0, 0), (0, 0), (0, 0)),
        60: ((0, 0), (0, 0), (0, 0)),
    },
    "transport_fixed": {
        0: ((2, 2.54), (3, 3.05), (3, 7.01)),
        10: ((2, 2.55), (3, 3.06), (3, 5.87)),
        20: ((2, 2.55), (3, 3.07), (3, 4.14)),
        30: ((2, 2.56), (3, 3.08), (3, 4.10)),
        40: ((2, 2.57), (3, 3.09), (3, 3.93)),
        50: ((2, 2.58), (3, 3.10), (3, 3.84)),
        60: ((2, 2.59), (3, 3.12), (3, 3.27)),
        70: ((2, 2.60), (3, 3.13), (3, 3.18)),
        80: ((2, 2.61), (3, 3.14), (2, 3.15)),
        500: ((2, 3.98), (2, 2.65), (2, 3.31)),
        800: ((2, 3.03), (2, 1.12), (2, 1.62)),
        900: ((2, 1.84), (2, 0.68), (2, 1.36)),
        10000: ((2, 2.71), (3, 0.49), (2, 0.74)),
    },
    "transport_per_distance": {
        0: ((0, 0), (0, 0), (0, 0)),
        0.01: ((0, 0), (0, 0), (0, 0)),
        0.05: ((0, 0), (0, 0), (0, 0)),
        0.1: ((2, 2.57), (3, 3.09), (3, 4.63)),
        0.15: ((2, 2.59), (3, 3.12), (2, 4.64)),
        0.2: ((2, 2.62), (3, 3.15), (3, 8.12)),
        0.25: ((2, 2.65), (3, 3.18), (3, 8.19)),
        0.3: ((2, 2.68), (3, 3.21), (3, 8.25)),
        0.35: ((2, 2.70), (3, 3.24), (3, 8.32)),
    },
}

# Table 4: the coalitions discarded, by the number of firms.
DISCARDED = {
    "egalitarian": {4: 8, 6: 55, 8: 239, 10: 969, 12: 4018},
    "proportional": {4: 6, 6: 53, 8: 235, 10: 964, 12: 4026},
    "shapley": {4: 9, 6: 56, 8: 238, 10: 967, 12: 4016},
}

# Tables 5 to 7: the coalitions in the structure, by the number of firms.
VARIANTS = ("SN LC SDC", "SN LC LDC", "SN HC SDC", "SN HC LDC", "LN LC SDC", "LN LC LDC", "LN HC SDC", "LN HC LDC")
COALITIONS = {
    "egalitarian": {4: (2,) * 8, 6: (5, 4, 4, 3, 4, 5, 4, 3), 12: (6, 8, 7, 7, 7, 6, 8, 8)},
    "proportional": {4: (2,) * 8, 6: (5, 4, 3, 4, 4, 4, 3, 4), 12: (8, 6, 8, 7, 7, 6, 7, 7)},
    "shapley": {4: (3,) * 8, 6: (3, 3, 3, 2, 4, 3, 3, 3), 12: (6, 6, 6, 5, 6, 6, 7, 6)},
}

# The last row of table 8: how often a firm of each class collaborates, in per cent.
COLLABORATING = {
    "egalitarian": {"small": 50, "medium": 87.5, "large": 62.5},
    "proportional": {"small": 75, "medium": 87.5, "large": 37.5},
    "shapley": {"small": 62.5, "medium": 62.5, "large": 62.5},
}

# Section 4.3: the mean cut in distance, in per cent.
DISTANCE_SAVED = 34.2
