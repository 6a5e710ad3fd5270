"""Writes channels.npy beside this file: a few rays for each link, as a ray tracer would give."""

from pathlib import Path

import numpy as np

DROPS, BLOCKS, CELLS, ANTENNAS, USERS, RAYS = 20, 20, 3, 64, 2, 12

rng = np.random.default_rng(1)
stations = 500 * np.arange(CELLS)  # metres along a road, with users on both sides
size = DROPS, CELLS, USERS
users = stations[:, None] + rng.uniform(-250, 250, size) + 1j * rng.uniform(50, 200, size)
ways = users[:, None] - stations[:, None, None]  # [drop, bs, cell, user]
angles = np.angle(ways)[..., None] + rng.normal(0, np.radians(10), (*ways.shape, RAYS))
steering = np.exp(1j * np.pi * np.sin(angles)[..., None] * np.arange(ANTENNAS))
rays = np.exp(2j * np.pi * rng.random((BLOCKS, *angles.shape))) * abs(ways[..., None]) ** -1.5

channels = np.einsum("bdjlkr,djlkrm->dbjmlk", rays / RAYS**0.5, steering)
np.save(Path(__file__).with_name("channels.npy"), channels.astype(np.complex64, order="C"))
