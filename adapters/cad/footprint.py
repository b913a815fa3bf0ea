"""Artwork as a KiCad footprint, in the format of KiCad 6, which later versions read too.

KiCad's y points down the page.
"""

from collections.abc import Iterator

from ..common import Array
from .artwork import Artwork, Pad, mm, printable

_LAND = 1.5  # a via's land over its drill


def quote(text: str) -> str:
    return '"' + text.replace("\\", "\\\\").replace('"', '\\"') + '"'


def footprint(art: Artwork) -> bytes:
    left, bottom, right, top = art.bounds()
    name, middle = quote(printable(art.name)), (left + right) / 2
    font = "(effects (font (size 1 1) (thickness 0.15)))"
    lines = [
        f'(footprint {name} (version 20211014) (generator nutl) (layer "F.Cu")',
        '  (tags "net tie")',  # by which KiCad lets one piece of copper join two nets
        "  (attr exclude_from_pos_files exclude_from_bom)",
        f'  (fp_text reference "REF**" (at {mm(middle, -top - 1.5)}) (layer "F.Fab") {font})',
        f'  (fp_text value {name} (at {mm(middle, 1.5 - bottom)}) (layer "F.Fab") {font})',
    ]
    for polygon in (p for p in art.polygons if p.conductor):
        lines += ["  (fp_poly (pts", *_points(polygon.points)]
        lines.append(f'  ) (layer "{polygon.layer}") (width 0) (fill solid))')
    for pad in art.pads:
        lines += _pad(pad)
    lines += [
        f'  (pad "{art.ground}" thru_hole circle (at {mm(via.x, -via.y)}) '
        f"(size {mm(_LAND * via.drill, _LAND * via.drill)}) (drill {mm(via.drill)}) "
        "(layers *.Cu) (zone_connect 2))"
        for via in art.vias
    ]
    return "\n".join([*lines, ")", ""]).encode()


def _points(points: Array) -> Iterator[str]:
    return (f"    (xy {mm(x, -y)})" for x, y in points.tolist())


def _pad(pad: Pad) -> Iterator[str]:
    """Copper alone, with no paste and no opening in the mask."""
    place = f"(at {mm(pad.x, -pad.y)}) (size {mm(pad.length, pad.width)})"
    place += f' (layers "{pad.polygon.layer}")'
    if pad.polygon.conductor:
        yield f'  (pad "{pad.number}" smd rect {place})'
        return
    # Ground is a pad throughout, so that vias and zones may join it anywhere.
    yield f'  (pad "{pad.number}" smd custom {place} (zone_connect 2)'
    yield "    (options (clearance outline) (anchor rect)) (primitives (gr_poly (pts"
    yield from _points(pad.polygon.points - (pad.x, pad.y))
    yield "  ) (width 0) (fill yes))))"
