"""Energy efficiency: the bits that a cell receives for each joule."""

import spsim


@spsim.metric("energy_efficiency", title="Energy efficiency (bit/J)")
def energy_efficiency(users, point, *, bandwidth_hz=20e6, fixed_w=10.0, antenna_w=0.2, user_w=0.3):
    """An SP user sends with `sp_power` times the power of a TP user."""
    sending = user_w * (users.sp * point.sp_power + ~users.sp).sum()
    stations = point.measured_cells * (fixed_w + antenna_w * point.antennas)
    return bandwidth_hz * users.rate_gmi.sum() / (sending + stations)
