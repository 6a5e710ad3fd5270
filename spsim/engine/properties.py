"""Works out which metrics a method has, and their constants, without running it."""

from spsim.engine.plugins.catalogue import Catalogue
from spsim.engine.scenarios import scenario_of
from spsim.engine.stats.measured import UATF_BLOCKS, MethodProperties
from spsim.model.allocation.pilots import pilot_symbols, silent_symbols
from spsim.model.coding.code import payload
from spsim.model.settings import PER_USER_DROPS, PER_USER_ROWS, Settings


def properties_of(settings: Settings, catalogue: Catalogue, blocks: int) -> MethodProperties:
    """Return which metrics it has with `blocks` blocks a drop, and their constants."""
    s, receiver = settings, catalogue.receivers[settings.method]
    matched, hybrid = receiver.matched and s.is_matched_filter, receiver.frame == "hybrid"
    fading = catalogue.fading(s)
    symbols = s.uplink_symbols - pilot_symbols(receiver.frame, s)
    sp_symbols = symbols - silent_symbols(s)
    if receiver.frame == "sp":
        symbols = sp_symbols
    listed = max(min(PER_USER_DROPS, PER_USER_ROWS // s.measured_users), 1)
    found = MethodProperties(
        paper=matched,
        uatf=blocks >= UATF_BLOCKS,
        theory=matched
        and not s.is_impaired
        and receiver.theory
        and (fading.white or (fading.rayleigh and receiver.linear)),
        limit=matched and not s.is_impaired and receiver.limit and fading.white,
        hybrid=hybrid,
        proves=hybrid and catalogue.strategies[s.partition].proves,
        decides=receiver.decides,
        gmi=s.gmi,
        turbo=s.turbo,
        downlink_prelog=s.has_downlink * (1 - s.uplink_symbols / s.coherence_symbols),
        downlink_noise=s.downlink_noise_power,
        payload_rate=payload(s, symbols) / s.coherence_symbols,
        qam_order=s.qam_order,
        symbols=symbols,
        sp_symbols=sp_symbols if sp_symbols < symbols else 0,
        sp_payload_rate=payload(s, sp_symbols) / s.coherence_symbols,
        estimates=s.estimator != "perfect",
        prelog=symbols / s.coherence_symbols,
        users=s.users,
        measured_users=s.measured_users,
        per_user_drops=s.per_user_drops or listed,
        own_metrics=tuple(catalogue.metrics[name].at(s) for name in s.own_metrics),
    )
    return scenario_of(s).properties(s, found)
