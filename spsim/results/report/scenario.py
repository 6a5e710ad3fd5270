"""Words what a launch simulated: the network, the channel, the powers and the block.

It reads the parameters that were stored with each point. A parameter that varies is given as a
range or a list, and where points have different models, each of them is named.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from pathlib import PurePath

import yaml

from spsim.files.kinds import Value
from spsim.model.network import path_loss
from spsim.model.settings import DEFAULTS
from spsim.results.report.parameter_words import value_in_words
from spsim.results.report.results import Results
from spsim.sweep.grid import is_numeric

Parameters = dict[str, Value]

_MOST_LISTED = 5
_FILES = ("gains", "channels")
_CONTROLS: dict[Value, str] = {"inversion": "channel inversion", "none": "no power control"}
_CONTROLS |= {1: _CONTROLS["inversion"], 0: _CONTROLS["none"]}


def _either(texts: Iterable[str]) -> str:
    *first, last = dict.fromkeys(texts)
    if len(first) >= _MOST_LISTED:
        first, last = first[: _MOST_LISTED - 1], f"{len(first) - _MOST_LISTED + 2} others"
    return " or ".join(filter(None, [", ".join(first), last]))


class _Points:
    """These are the parameters of some points. Indexing gives a text such as '50 to 200'."""

    def __init__(self, every: Sequence[Parameters]) -> None:
        self.every = every

    def values(self, name: str) -> list[Value]:
        return list(dict.fromkeys(each[name] for each in self.every if name in each))

    def has(self, name: str) -> bool:
        """Tell whether a parameter is set at some point, to anything but 0 or ''."""
        return any(self.values(name))

    def __getitem__(self, name: str) -> str:
        values = self.values(name)
        if is_numeric(values) and len(values) > 2:
            return f"{value_in_words(min(values))} to {value_in_words(max(values))}"
        return _either(map(value_in_words, sorted(values) if is_numeric(values) else values))

    def count(self, name: str, noun: str) -> str:
        """Return a text such as '1 cell' or '7 or 19 cells'."""
        return f"{self[name]} {noun}{'' if self.values(name) == [1] else 's'}"

    def split(self, key: Callable[[Parameters], object]) -> "list[_Points]":
        """Return the groups of points that have the same key."""
        groups = defaultdict(list)
        for each in self.every:
            groups[key(each)].append(each)
        return [_Points(group) for group in groups.values()]


def scenario(results: Results) -> list[str]:
    """Return a few sentences on the setting of a launch, or none if no point has finished."""
    points = _Points(_stored_parameters(results))
    if not points.every:
        return []

    def cases(word: Callable[[_Points], str], key: Callable[[Parameters], object]) -> str:
        return "; or ".join(dict.fromkeys(map(word, points.split(key))))

    def is_cell_free(s: Parameters) -> bool:
        return s["layout"] == "cell-free"

    network = cases(_network, lambda s: (s["layout"], s["placement"], s.get("wrap_around")))
    gains = cases(_gains, lambda s: (s["placement"] == "table", s.get("path_loss")))
    fading = cases(_fading, lambda s: (s["fading"], bool(s.get("channels")), "rician_k_db" in s))
    sentences = [
        f"The network has {network}.",
        f"Each station has {cases(_antennas, lambda s: bool(s.get('array')))}.",
        f"Results cover {cases(_measured, is_cell_free)}.",
        f"Gains {gains}.",
        f"Fading {fading}.",
        *map(_ofdm, [each for each in points.split(_on_grid) if each.has("subcarriers")]),
        f"{cases(_power, lambda s: 'tx_power_dbm' in s)}, with {_control(points)}.",
    ]
    if points.values("downlink_snr_db"):
        sentences.append(f"The downlink's SNR is {points['downlink_snr_db']} dB.")
    return [each[0].upper() + each[1:] for each in (*sentences, _block(points))]


def _on_grid(s: Parameters) -> bool:
    return bool(s.get("subcarriers"))


def _stored_parameters(results: Results) -> list[Parameters]:
    """Return each point's parameters, once for each power control that its methods have."""
    system, found = _stored_system(results), []
    for at in results.grid.points():
        given = system | at
        files = {key: PurePath(str(given[key])).name for key in _FILES if key in given}
        for s in {each["power_control"]: each for each in results.settings(at).values()}.values():
            found.append(s := DEFAULTS | results.record.built_in(s | files))
            if model := path_loss.MODELS.get(str(s["path_loss"])):
                s.setdefault("station_height_m", model.station_height_m)
                if "shadowing_db" not in given:  # the model's own can differ in line of sight
                    del s["shadowing_db"]
    return found


def _stored_system(results: Results) -> Parameters:
    """Return the sweep's `system`. It names the data files, of which points store only digests."""
    with suppress(OSError, yaml.YAMLError, TypeError, KeyError):
        return dict(yaml.safe_load(results.stored.sweep_file.read_bytes())["system"])
    return {}


def _network(p: _Points) -> str:
    first = p.every[0]
    from_file = first["placement"] == "table"
    if first["layout"] == "cell-free":
        text = f"no cells, but {p.count('stations', 'station')} and {p.count('users', 'user')}"
        return (
            text if from_file else f"{text} at random on a wrapped square of side {p['area_m']} m"
        )
    users = ("with " if p.values("cells") == [1] else "each with ") + p.count("users", "user")
    if from_file:
        return f"{p.count('cells', 'cell')}, {users}"
    cells = p.count("cells", f"{'hexagonal' if first['layout'] == 'hex' else 'square'} cell")
    wrapped = ", wrapped around" if first.get("wrap_around") else ""
    placed = f"at random, at least {p['min_distance_m']} m from their station"
    if first["placement"] == "ring":
        placed = f"on a ring of radius {p['ring_radius_m']} m"
    return f"{cells} of radius {p['cell_radius_m']} m{wrapped}, {users} {placed}"


def _antennas(p: _Points) -> str:
    antennas = p.count("antennas", "antenna")
    return f"{antennas} in a planar array of {p['array']}" if p.has("array") else antennas


def _measured(p: _Points) -> str:
    if p.every[0]["layout"] == "cell-free" or all(
        s["measured_cells"] == s["cells"] for s in p.every
    ):
        return "all users"
    if p.values("measured_cells") != [1]:
        return f"the users of the first {p['measured_cells']} cells only"
    centred = p.values("layout") == ["hex"] and "table" not in p.values("placement")
    return f"the users of the {'middle' if centred else 'first'} cell only"


def _gains(p: _Points) -> str:
    if p.every[0]["placement"] == "table":
        return f"come from {p['gains'] if p.has('gains') else 'the channel file'}"
    model = p.every[0].get("path_loss", "exponent")
    shadowing = f"{p['shadowing_db']} dB of shadowing" if p.has("shadowing_db") else ""
    if model == "exponent":
        shadowing = shadowing or "no shadowing"
        return f"follow a path loss exponent of {p['path_loss_exponent']}, with {shadowing}"
    carrier = "" if model == "microcell" else f" at {p['carrier_ghz']} GHz"
    heights = f"stations {p['station_height_m']} m high, users at {p['user_height_m']} m"
    if not shadowing:
        shadowing = "no shadowing" if p.values("shadowing_db") else "the model's shadowing"
    return f"follow the {p['path_loss']} path loss{carrier}, with {heights} and {shadowing}"


def _fading(p: _Points) -> str:
    if p.has("channels"):
        return f"comes from {p['channels']}"
    model = p.every[0]["fading"]
    text = f"comes from the plug-in {model}"
    if model == "iid":
        text = "is i.i.d. Rayleigh"
    elif model == "scattering":
        text = (
            f"is correlated Rayleigh, by local scattering with a spread of {p['angle_spread_deg']}°"
        )
        if p.has("array") and p.values("elevation_spread_deg"):
            text += f" in azimuth and {p['elevation_spread_deg']}° in elevation"
    if p.values("rician_k_db"):
        text += f", plus a line of sight with a Rician factor of {p['rician_k_db']} dB"
    return text


def _ofdm(p: _Points) -> str:
    size = f"{p.count('ofdm_symbols', 'symbol')} by {p.count('subcarriers', 'subcarrier')}"
    moving = f"move at {p['speed_kmh']} km/h" if p.has("speed_kmh") else "stand still"
    delay = "there is no delay spread"
    if p.has("delay_spread_ns"):
        delay = f"the delay spread is {p['delay_spread_ns']} ns ({p['delay_profile']})"
    return (
        f"A block is an OFDM grid of {size}, {p['subcarrier_spacing_khz']} kHz apart at "
        f"{p['carrier_ghz']} GHz; users {moving}, and {delay}."
    )


def _power(p: _Points) -> str:
    if not p.values("tx_power_dbm"):
        return f"the SNR is {p['snr_db']} dB"
    return (
        f"users send up to {p['tx_power_dbm']} dBm in {p['bandwidth_mhz']} MHz, at a noise figure "
        f"of {p['noise_figure_db']} dB"
    )


def _control(p: _Points) -> str:
    texts = [_CONTROLS[value] for value in p.values("power_control") if value in _CONTROLS]
    if others := [s for s in p.every if s["power_control"] not in _CONTROLS]:
        texts.append(f"fractional power control of exponent {_Points(others)['power_control']}")
    return _either(texts)


def _block(p: _Points) -> str:
    unit = "resource elements" if all(map(_on_grid, p.every)) else "symbols"
    uplink, rates = p["uplink_symbols"], "rates (spectral efficiency, in bit/s/Hz)"
    shares = {float(s["uplink_symbols"]) / float(s["coherence_symbols"]) for s in p.every}
    if shares == {1}:
        taken = f"The uplink takes all {uplink} {unit} of a coherence block"
        return f"{taken}, over which {rates} are found."
    taken = f"The uplink takes {uplink} of a coherence block's {p['coherence_symbols']} {unit}"
    if shares == {0.5}:
        return f"{taken}. It is half unless coherence_symbols is set, and that halves its {rates}."
    return f"{taken}, and its {rates} are scaled by that share."
