"""Planar arrays, against covariances that are summed from steering vectors in plain NumPy."""

from dataclasses import replace

import numpy as np
import pytest

from spsim.engine.plugins.catalogue import Catalogue
from spsim.model.channel import plugin
from spsim.model.channel.array import BlockToeplitz
from spsim.model.channel.base import Blocks, StationLinks
from spsim.model.channel.planar import planar_lags
from spsim.model.network.drops import draw_drops
from spsim.sweep.load import load_sweep
from tests.helpers import ANGLED, simulate

NEAR = {"cells": 3, "users": 2, "cell_radius_m": 60, "min_distance_m": 10}


def settings(**system):
    return load_sweep({"system": NEAR | system, "methods": ["tp-ls"]}).points[0].system


def steering(s, theta, phi):
    columns, rows = map(int, s.array.split("x"))
    turns = [
        c * np.cos(phi) * np.sin(theta) + r * np.sin(phi)
        for r in range(rows)
        for c in range(columns)
    ]
    return np.exp(2j * np.pi * s.antenna_spacing * np.stack(turns, axis=-1))


def covariance(s, theta, phi, nodes=81):
    z = np.linspace(-8, 8, nodes)
    weights = np.outer(*[np.exp(-(z**2) / 2)] * 2).ravel()
    azimuths = theta + np.radians(s.angle_spread_deg) * z[:, None]
    a = steering(s, azimuths, phi + np.radians(s.elevation_spread_deg) * z).reshape(nodes**2, -1)
    return (a.T * weights) @ a.conj() / weights.sum()


def in_antennas(covariances, n):
    return covariances.to_antennas(covariances.to_antennas(covariances.of(n)).conj().T)


def ours(s, theta, phi):
    return in_antennas(BlockToeplitz(planar_lags(s, np.array([theta]), np.array([phi]))), 0)


def test_the_known_correlation_across_a_2x2_array():
    found = ours(settings(array="2x2"), *np.radians([30, -20]))
    assert found[3, 0] == pytest.approx(0.805 + 0.322j, abs=7e-4)


@pytest.mark.parametrize(
    ("array", "azimuth", "elevation", "spacing", "nodes"),
    [
        ("8x4", 10, 5, 0.5, 81),
        ("1x1", 10, 5, 0.5, 81),
        ("1x5", 10, 0, 0.5, 81),
        ("16x1", 0, 15, 0.5, 141),
        ("3x4", 0, 0, 100, 3),
        ("3x4", 1e-9, 0.02, 100, 81),
        ("3x2", 180, 180, 0.5, 301),
        ("2x3", 40, 60, 0.001, 81),
    ],
)
def test_covariances_are_the_mean_over_both_angles(array, azimuth, elevation, spacing, nodes):
    spreads = {"angle_spread_deg": azimuth, "elevation_spread_deg": elevation}
    s = settings(array=array, antenna_spacing=spacing, **spreads)
    for theta, phi in np.radians([(30, -20), (90, 0), (-170, -89), (-60, 40)]):
        assert abs(ours(s, theta, phi) - covariance(s, theta, phi, nodes)).max() < 1e-10


@pytest.mark.parametrize(
    ("fading", "kappa_db", "path_loss", "rise"),
    [
        ("scattering", None, "exponent", 23.5),
        ("scattering", 3, "3gpp-umi", 8.5),
        ("iid", 3, "microcell", 10),
    ],
)
def test_a_station_knows_and_draws_the_channels_of_its_geometry(fading, kappa_db, path_loss, rise):
    s = replace(settings(array="3x2", fading=fading, path_loss=path_loss), rician_k_db=kappa_db)
    drops = draw_drops(s, 1, range(1), 3)
    prior = Catalogue().fading(s).prior(StationLinks(s, 1, 1, drops))
    share, expected = 0 if kappa_db is None else 1 / (1 + 10 ** (-kappa_db / 10)), []
    for reach in drops.reach(0, 1):
        angles = np.angle(reach), -np.arcsin(rise / np.hypot(abs(reach), rise))
        a, rest = steering(s, *angles), np.eye(6) if fading == "iid" else covariance(s, *angles)
        expected.append(share * np.outer(a, a.conj()) + (1 - share) * rest)
    assert np.allclose([in_antennas(prior.covariances, n) for n in range(6)], expected, 0, 1e-10)
    assert np.allclose(prior.covariances.overlaps(), np.einsum("iab,jba", expected, expected) / 6)
    count = 8000
    drawn = prior.draw(Blocks(1, np.zeros(count, int), np.arange(count)), 0).channels
    h = prior.covariances.to_antennas(drawn)
    assert abs(np.einsum("bmn,bkn->nmk", h, h.conj()) / count - expected).max() < 4 / count**0.5


def test_a_fading_plug_in_steers_with_the_array():
    s, seen = settings(array="3x2", station_height_m=40, user_height_m=10), []

    def model(link):
        seen.append(link)
        return np.eye(link.antennas)

    plugin.prior(model, (), StationLinks(s, 1, 0, draw_drops(s, 1, range(1), 1)))
    link, thetas, phis = seen[3], np.array([[10], [50]]), np.array([-5, 0, 30])
    phi = -np.arctan(30 / link.distance_m)
    assert link.array == (3, 2) and link.elevation_deg == pytest.approx(np.degrees(phi))
    assert np.allclose(link.steering(20), steering(s, np.radians(20), phi))
    assert np.allclose(link.steering(thetas, phis), steering(s, *map(np.radians, (thetas, phis))))


def test_one_row_on_the_horizon_is_the_linear_array():
    method = {"method": "tp", "estimator": "mmse", "combiner": "mmse"}
    line = ANGLED | {"antennas": 8, "rician_k_db": 0}
    row = line | {"array": "8x1", "elevation_spread_deg": 0}
    a, b = (simulate(each, [method], blocks=40) for each in (line, row))
    assert np.allclose(a.value, b.value, 1e-4)
