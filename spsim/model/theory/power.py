"""Chooses how an SP user splits its power between data and pilot."""

import math


def sinr_lower_bound(
    *, antennas: float, all_users: int, symbols: int, data_fraction: float
) -> float:
    """Return (30): the SP SINR if all LK users were as strong as the cell's own.

    1 / [LK/(C_u λ²) + ((LK − 1)/ρ² + (LK − 1)²/(C_u λ²)) / M]

    >>> round(sinr_lower_bound(antennas=10, all_users=2, symbols=20, data_fraction=0.5), 4)
    2.439
    """
    if not 0 < data_fraction < 1:
        raise ValueError(f"data_fraction must lie between 0 and 1, not {data_fraction}")
    energy, others = symbols * (1 - data_fraction), all_users - 1
    return 1 / (all_users / energy + (others / data_fraction + others**2 / energy) / antennas)


def optimal_data_fraction(
    *, antennas: int, all_users: int, symbols: int, exact: bool = False
) -> float:
    """Return (31), the data share ρ² that maximises (30). The pilot share λ² of (32) is 1 − ρ².

    The default is the approximation 1 / (1 + √((M + LK)/C_u)), which the paper simulates with.

    >>> optimal_data_fraction(antennas=365, all_users=35, symbols=100)
    0.3333333333333333
    """
    if not exact:
        return 1 / (1 + math.sqrt((antennas + all_users) / symbols))
    if all_users < 2:
        raise ValueError(f"the exact power split needs all_users of 2 or more, not {all_users}")
    others = all_users - 1
    return 1 / (1 + math.sqrt((all_users * antennas + others**2) / (symbols * others)))
