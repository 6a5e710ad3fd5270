"""The methods of a sweep: a frame and a receiver each."""

from functools import partial

from spsim.receivers import evd, iterative, joint, ls
from spsim.receivers.base import Receiver

FRAMES = ("tp", "sp", "hybrid")
_linear = partial(Receiver, prepare=ls.prepare, theory=True, limit=True)
_joint = partial(Receiver, prepare=joint.prepare, matched=False, decides=True, effort=150)

RECEIVERS = {
    "tp-ls": _linear(frame="tp"),
    "tp-evd": Receiver(frame="tp", prepare=evd.prepare, effort=80),
    "tp-joint": _joint(frame="tp"),
    "sp-ls": _linear(frame="sp"),
    "sp-iterative": Receiver(
        frame="sp", prepare=iterative.prepare, decides=True, theory=True, effort=2
    ),
    "sp-joint": _joint(frame="sp"),
    "hybrid": _linear(frame="hybrid"),
}
