"""A network as a schematic, in SVG."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from html import escape

from ...design.network import GROUND, Body, Line, Lumped, Network
from .parts import is_tapered, open_ends
from .placement import Column, Placed, place

MAX_PARTS, MAX_PINS = 40, 120
_COLUMNS = 4
_PITCH, _ROW, _MARGIN = 216, 62, 60  # pixels
_BODY, _LEAD = 84, 72  # a part's width, and its distance from the nodes to its left
_LANES = 28  # the room in which the nodes of a column each get an upright of their own
_WIDTH = _COLUMNS * _PITCH + 2 * _MARGIN + 16
_ZIGZAG = "h2l2 -6l4 12l4 -12l4 12l4 -12l4 12l2 -6h2"  # each of the three is 28 wide
_COIL = "h2" + "a3 5 0 0 1 6 0" * 4 + "h2"
_PLATES = "h11m0 -9v18m6 -18v18m0 -9h11"
_EARTH = "v8m-8 0h16m-13 4h10m-7 4h4"


def draw_schematic(
    network: Network, ports: Sequence[int], inputs: Sequence[int], values: Mapping[Body, str]
) -> str:
    """`ports` and `inputs` are nodes: in the order of their numbers, and those on the left."""
    names = dict(enumerate(network.nodes)) | dict.fromkeys(open_ends(network), "")
    shapes, top = [], 44
    for strip in place(network, inputs, _COLUMNS):
        shapes.append(f'<g transform="translate({_MARGIN} {top})">')
        for k, column in enumerate(strip):
            shapes.append(f'<g transform="translate({k * _PITCH} 0)">')
            shapes += _wires(column, strip[k - 1].parts if k else (), names, ports)
            shapes += (shape for one in column.parts for shape in _part(one, values[one.part.body]))
            shapes.append("</g>")
        shapes.append("</g>")
        top += 20 + _ROW * max(one.row + one.rows for column in strip for one in column.parts)
    look = 'font-size="11" text-anchor="middle" fill="#1c2330"'
    return f'<svg viewBox="0 0 {_WIDTH} {top - 40}" {look}>{"".join(shapes)}</svg>'


def _wires(
    column: Column, before: Sequence[Placed], names: Mapping[int, str], ports: Sequence[int]
) -> Iterator[str]:
    """All that lies between the parts `before` and those of `column`."""
    arriving = {row: node for one in before for node, row in one.pins(one.right)}
    leaving = [pin for one in column.parts for pin in one.pins(one.left)]
    pins = Counter([*arriving.values(), *(node for node, _ in leaving)])
    rows = {node: [row] for node, row in column.nodes.items() if pins[node] > 1 or not before}
    step = min(14, _LANES / max(1, len(rows) - 1))
    lanes = {node: -step * k for k, node in enumerate(rows)}
    behind = _LEAD + _BODY - _PITCH
    for row, node in arriving.items():
        if node in lanes:
            rows[node].append(row)
            yield _path(f"M{behind} {row * _ROW}H{lanes[node]:g}")
        else:
            yield from _loose_end(node, behind, 16, row * _ROW, names, ports)
    taken = {row: node for node, row in column.nodes.items()} | arriving
    for node, row in leaving:
        if node in lanes and lanes.get(taken.get(row, node), -math.inf) <= lanes[node]:
            rows[node].append(row)
            yield _path(f"M{lanes[node]:g} {row * _ROW}H{_LEAD}")
        else:
            yield from _loose_end(node, _LEAD, -16, row * _ROW, names, ports)
    for node, (home, *joined) in rows.items():
        x, low, high = lanes[node], min([home, *joined]), max([home, *joined])
        yield _path(f"M{x:g} {low * _ROW}V{high * _ROW}")
        for row in {home, *(r for r in joined if low < r < high or joined.count(r) > 1)}:
            yield f'<circle cx="{x:g}" cy="{row * _ROW}" r="2.5"/>'
        yield from _node_name(node, x, home * _ROW, names, ports)


def _loose_end(
    node: int, x: float, reach: float, y: float, names: Mapping[int, str], ports: Sequence[int]
) -> Iterator[str]:
    """Ground, an open end, or the name of a node that no wire is drawn to."""
    yield _path(f"M{x} {y}h{reach}" + _EARTH * (node == GROUND))
    if node != GROUND and names[node]:
        yield _path(f"M{x} {y}h{1.5 * reach}")
        yield from _node_name(node, x + 1.5 * reach, y, names, ports)
    elif node != GROUND:
        yield f'<circle cx="{x + reach}" cy="{y}" r="3" fill="#fff" stroke="#1c2330"/>'
        yield _text(x + reach + math.copysign(4, reach), y - 8, "open", 4, 'fill="#4a5568"')


def _node_name(
    node: int, x: float, y: float, names: Mapping[int, str], ports: Sequence[int]
) -> Iterator[str]:
    numbers = [str(k) for k, port in enumerate(ports, 1) if port == node]
    halo = 'stroke="#fff" stroke-width="3" paint-order="stroke"'
    yield _text(x, y - (13 if numbers else 8), names[node], 14, f'fill="#1f5fa8" {halo}')
    if numbers:
        yield f'<circle cx="{x:g}" cy="{y}" r="9" fill="#1f5fa8"/>'
        yield _text(x, y + 4, ",".join(numbers), 5, 'fill="#fff" font-weight="bold"')


def _part(one: Placed, value: str) -> Iterator[str]:
    y, height = one.row * _ROW, (one.rows - 1) * _ROW
    middle, bold = _LEAD + _BODY / 2, 'font-weight="bold"'
    if len(one.left) == len(one.part.nodes) == 2:  # it stands upright, between two nodes
        yield f'<g transform="translate({_LEAD} {y}) rotate(90) scale({_ROW / _BODY:.4f})">'
        yield from _symbol(one, 0)
        yield "</g>"
        for down, words, look in ((-3, one.part.name, bold), (11, value, "")):
            yield _text(_LEAD + 14, y + _ROW / 2 + down, words, 20, f'text-anchor="start" {look}')
        return
    yield f'<g transform="translate({_LEAD} {y})">'
    yield from _symbol(one, height)
    yield "</g>"
    yield _text(middle, y - 15, one.part.name, 18, bold)
    yield _text(middle, y + height + 24, value, 28)


def _symbol(one: Placed, height: int) -> Iterator[str]:
    """From its first pin at the origin, _BODY to the right and `height` down."""
    body = one.part.body
    if isinstance(body, Lumped):
        kinds = (body.resistance, _ZIGZAG), (body.inductance, _COIL), (body.capacitance, _PLATES)
        strokes = [stroke for value, stroke in kinds if 0 < value < math.inf]
        lead = f"h{(_BODY - 28 * len(strokes)) / 2:g}"
        yield _path(f"M0 0{lead}{''.join(strokes)}{lead}")
    elif isinstance(body, Line):
        if height:
            yield f'<rect x="8" width="{_BODY - 16}" height="{height}" fill="#faf1e0"/>'
        for y in range(0, height + 1, _ROW):
            yield _path(f"M0 {y - 6}h{_BODY}v12h{-_BODY}z", "#e9c58a")
        if is_tapered(body):
            yield f'<circle cx="{7 if one.left[0] == 0 else _BODY - 7}" r="2.5"/>'
    else:
        yield _path(f"M0 -10h{_BODY}v{height + 20}h{-_BODY}z", "#dfe8f3")
        places = [(8, k * _ROW, pin) for k, pin in enumerate(one.left)]
        places += [(_BODY - 8, k * _ROW, pin) for k, pin in enumerate(one.right)]
        if len(one.left) == 2 and not height:
            places[1] = _BODY - 8, 0, one.left[1]
        yield from (_text(x, y + 4, str(pin + 1), 2) for x, y, pin in places)


def _path(moves: str, fill: str = "none") -> str:
    return f'<path d="{moves}" fill="{fill}" stroke="#1c2330" stroke-width="1.2"/>'


def _text(x: float, y: float, words: str, room: int, look: str = "") -> str:
    """Words over `room` letters lose their start, since names tend to differ at the end."""
    shown = words if len(words) <= room else f"…{words[1 - room :]}"
    return f'<text x="{x:g}" y="{y:g}" {look}>{escape(shown)}</text>'
