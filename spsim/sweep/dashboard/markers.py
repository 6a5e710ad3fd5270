"""Lists the markers and dashes of curves by Matplotlib's symbol, with their names elsewhere."""

from typing import NamedTuple


class SymbolNames(NamedTuple):
    """These are the names of one marker or dash in a dashboard, in Plotly and in pgfplots."""

    dashboard: str
    plotly: str | None
    pgfplots: str


# The triangle that points down is left out, since it could be taken for the mark 'no errors'.
MARKERS = {
    "o": SymbolNames("circle", "circle", "*"),
    "s": SymbolNames("square", "square", "square*"),
    "^": SymbolNames("triangle", "triangle-up", "triangle*"),
    "D": SymbolNames("diamond", "diamond", "diamond*"),
    "P": SymbolNames("plus", "cross", "oplus*"),
    "X": SymbolNames("cross", "x", "otimes*"),
    "<": SymbolNames("left", "triangle-left", "triangle*, every mark/.append style={rotate=90}"),
    ">": SymbolNames("right", "triangle-right", "triangle*, every mark/.append style={rotate=-90}"),
    "*": SymbolNames("star", "star", "10-pointed star"),
    "p": SymbolNames("pentagon", "pentagon", "pentagon*"),
    "h": SymbolNames("hexagon", "hexagon", "halfcircle*"),
    "": SymbolNames("none", None, "none"),
}
DASHES = {
    "-": SymbolNames("solid", "solid", "solid"),
    "--": SymbolNames("dashed", "dash", "dashed"),
    "-.": SymbolNames("dashdot", "dashdot", "dashdotted"),
    ":": SymbolNames("dotted", "dot", "dotted"),
}
