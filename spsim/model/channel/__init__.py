"""Models small-scale fading. Each model is one file, behind the interface of `base`."""

from spsim.model.channel import scattering
from spsim.model.channel.base import FadingModel
from spsim.model.channel.file import FileSampler
from spsim.model.channel.iid import ReducedSampler

MODELS = {
    "iid": FadingModel(ReducedSampler, white=True),
    "scattering": FadingModel(scattering.prior, link_bytes=4, needs_angles=True),
    "file": FadingModel(FileSampler, rayleigh=False, from_file=True),
}
