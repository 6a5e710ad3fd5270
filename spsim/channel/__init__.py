"""Small-scale fading: one file for each model, behind the interface of `base`."""

from spsim.channel.base import Model
from spsim.channel.iid import Reduced

MODELS = {"iid": Model(Reduced)}
