"""Gives each method a colour, a marker and a dash for the figures."""

from dataclasses import dataclass, replace

from spsim.sweep.dashboard.markers import MARKERS

COLUMN_INCHES, PAGE_INCHES = 3.5, 7.16  # IEEE's

# Okabe and Ito's colours for colour-blind readers, less the yellow, then some of Paul Tol's.
_COLOURS = (
    *("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#000000", "#56B4E9"),
    *("#882255", "#999933", "#332288", "#777777"),
)
_MARKERS = [symbol for symbol in MARKERS if symbol]  # they tell methods apart in grey
DASH_ORDER = ("-", "-.", ":", "--")  # the last comes late, since theory is dashed
_USUAL = ("tp-ls", "sp-ls", "sp-iterative", "hybrid", "tp-evd", "sp-joint", "tp-joint")


@dataclass(frozen=True)
class LineStyle:
    """This says how a curve is drawn. The marker and the dash are Matplotlib's symbols."""

    colour: str
    marker: str = ""
    dash: str = "-"
    filled: bool = False


def nth_line_style(slot: int) -> LineStyle:
    """Return style number `slot` of a sequence whose neighbours are easy to tell apart."""
    lap = slot // len(_COLOURS)  # a colour that comes again has another marker and dash
    marker = _MARKERS[(slot + 3 * lap) % len(_MARKERS)]
    return LineStyle(
        _COLOURS[slot % len(_COLOURS)], marker, DASH_ORDER[lap % len(DASH_ORDER)], lap % 2 == 1
    )


def variant(line: LineStyle, number: int) -> LineStyle:
    """Return a style in the same colour, for one of a method's curves. Number 0 is its own."""
    if not number:
        return line
    line = replace(line, dash=DASH_ORDER[number % 4], filled=number % 2 == 1)
    return replace(line, marker=nth_line_style(number).marker) if number > 3 else line


def line_styles(labels: list[str], methods: list[str]) -> dict[str, LineStyle]:
    """Return each label's style. A built-in method's first curve looks the same in every sweep."""
    names = [{"tp": "tp-ls", "sp": "sp-ls"}.get(name, name) for name in methods]
    slots = {names.index(name): slot for slot, name in enumerate(_USUAL) if name in names}
    free = (slot for slot in range(len(labels) + len(_USUAL)) if slot not in slots.values())
    return {
        label: nth_line_style(slots[i] if i in slots else next(free))
        for i, label in enumerate(labels)
    }


def mixed(colour: str, other: str, share: float) -> str:
    """Return a colour '#RRGGBB' with a `share` of the other colour mixed in."""
    pairs = zip(bytes.fromhex(colour[1:]), bytes.fromhex(other[1:]), strict=True)
    return "#" + "".join(f"{round(a + share * (b - a)):02X}" for a, b in pairs)
