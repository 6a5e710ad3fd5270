"""Small-scale fading: one file for each model, behind the interface of `base`."""

from spsim.model.channel import scattering
from spsim.model.channel.base import Channel, FadingModel, StationLinks
from spsim.model.channel.file import FileSampler
from spsim.model.channel.iid import ReducedSampler
from spsim.model.channel.rician import with_line_of_sight

MODELS = {
    "iid": FadingModel(ReducedSampler),
    "scattering": FadingModel(scattering.prepare, link_bytes=4, needs_angles=True),
    "file": FadingModel(FileSampler),
}


def channel_of(model: FadingModel, links: StationLinks) -> Channel:
    s = links.settings
    if s.rician_k_db is None:
        return model.prepare(links)
    return with_line_of_sight(links, None if s.fading == "iid" else model.prepare(links))
