"""Lists other people's words for spsweep's keys, from which an unknown key gets suggestions.

Each entry maps phrases to keys, with the best key first. A phrase fits an unknown key that holds
all of its words, and the longest phrase that fits is used. A key is only suggested where it is
allowed, so an entry may name one that doesn't exist.
"""

SYNONYMS = {
    "pilot power, pilot boost, pilot energy, pilot snr, training power, pilot power dbm": (
        "pilot_boost_db data_fraction"
    ),
    "data power, power split, power ratio, power fraction": "data_fraction",
    "power allocation, max min, fairness": "data_fraction powers",
    "pilot allocation, pilot selection, pilot scheduling": "pilot_assignment",
    "pilot length, pilot len, pilots, pilot symbols, training, tau, overhead": (
        "pilot_symbols pilot_reuse"
    ),
    "reuse, contamination": "pilot_reuse sp_reuse",
    "dbm, dbw, mw, watt, watts, power, tx power, transmit power, ptx, eirp": "tx_power_dbm snr_db",
    "downlink power, dl power, bs power, dl snr, bs power dbm, dl power dbm": "downlink_snr_db",
    "noise, noise power, noise dbm, noise power dbm, nf, n0": "noise_figure_db snr_db",
    "bandwidth, bw": "bandwidth_mhz snr_db",
    "snr, sinr, ebn0, ebno, esn0, sigma2": "snr_db",
    "carrier, frequency, freq, fc, ghz": "carrier_ghz path_loss_exponent gains",
    "path loss, pathloss, alpha, scenario": "path_loss path_loss_exponent gains",
    "beta, large scale": "gains",
    "shadow, shadow fading, lognormal": "shadowing_db",
    "channel, channel model, rayleigh, correlation": "fading channels",
    "k factor, kfactor, kappa, rice, ricean, rician, los": "rician_k_db",
    "asd, angular spread": "angle_spread_deg",
    "antenna, antennas, nrx, nr, array size": "antennas",
    "ue, ues, user, users, terminals": "users",
    "bs, stations, sites, cells": "cells",
    "isd, radius, cell size, site distance": "cell_radius_m",
    "coherence, block length, tau c": "coherence_symbols uplink_symbols",
    "doppler, speed, velocity, mobility": "speed_kmh coherence_symbols uplink_symbols",
    "ofdm, prb, prbs, resource blocks, fft size": "subcarriers ofdm_symbols",
    "scs, numerology": "subcarrier_spacing_khz",
    "tdl, pdp, multipath": "delay_profile delay_spread_ns",
    "qam, constellation, mod, mcs": "modulation code_rate",
    "ldpc, fec, coding, code": "code_rate payload_bits",
    "detector, equalizer, equaliser, combining, receiver": "combiner method",
    "beamformer, beamforming, precoding": "precoder combiner",
    "estimation, csi, channel estimation": "estimator",
    "trials, runs, realizations, realisations, monte carlo, snapshots": "drops blocks samples",
    "schemes, receivers, algorithms": "methods",
    "parameters, params, config, settings": "system",
    "sweep, axes, vary": "grid",
    "plots, figures": "dashboard panels",
    "xlim, x range": "x_limits",
    "ylim, y range": "y_limits",
}
