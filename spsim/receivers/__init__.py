"""The methods of a sweep: a frame and a receiver each."""

from spsim.receivers import evd, iterative, joint, ls
from spsim.receivers.base import Receiver


def _ls(frame: str) -> Receiver:
    return Receiver(
        frame=frame, prepare=ls.prepare, reads=("combiner",), predicts=("theory", "limit")
    )


def _joint(frame: str, *reads: str) -> Receiver:
    return Receiver(
        frame=frame, prepare=joint.prepare, reads=reads, matched=False, decides=True, effort=150
    )


RECEIVERS = {
    "tp-ls": _ls("tp"),
    "tp-evd": Receiver(frame="tp", prepare=evd.prepare, effort=80),
    "tp-joint": _joint("tp", "iterations"),
    "sp-ls": _ls("sp"),
    "sp-iterative": Receiver(
        frame="sp",
        prepare=iterative.prepare,
        reads=("iterations", "feedback"),
        decides=True,
        predicts=("theory",),
        effort=2,
    ),
    "sp-joint": _joint("sp", "iterations", "feedback"),
    "hybrid": _ls("hybrid"),
}

_SP = ("sp_pilots", "sp_power", "data_fraction")
FRAME_PARAMETERS = {
    "tp": ("pilot_reuse",),
    "sp": ("sp_reuse", *_SP),
    "hybrid": ("pilot_reuse", *_SP, "partition", "managed_cells"),
}
