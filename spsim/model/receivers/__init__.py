"""Lists the built-in methods. Each is a kind of frame with a receiver."""

from functools import partial

from spsim.model.receivers import evd, joint, joint_bins, linear
from spsim.model.receivers.base import Receiver
from spsim.model.receivers.fused import iterative

FRAMES = ("tp", "sp", "hybrid")
_linear = partial(Receiver, prepare=linear.prepare, linear=True, theory=True, limit=True)
_joint = partial(Receiver, prepare=joint.prepare, matched=False, decides=True, effort=50)

RECEIVERS = {
    "tp": _linear(frame="tp"),
    "tp-ls": _linear(frame="tp"),
    "tp-evd": Receiver(frame="tp", prepare=evd.prepare, effort=30),
    "tp-joint": _joint(frame="tp"),
    "sp": _linear(frame="sp"),
    "sp-ls": _linear(frame="sp"),
    "sp-iterative": Receiver(
        frame="sp", prepare=iterative.prepare, decides=True, theory=True, effort=2
    ),
    "sp-joint": _joint(frame="sp", prepare=joint_bins.prepare),
    "hybrid": _linear(frame="hybrid"),
}
