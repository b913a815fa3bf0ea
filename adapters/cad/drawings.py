"""Artwork as DXF and as SVG, at true size."""

import io
from xml.sax.saxutils import escape

from .artwork import Artwork, Polygon, mm, printable

_COLOURS = "#b87333", "#2a7ab0", "#3c9a5f", "#9b59b6"
_GROUND = "#8c8c8c"


def _group(polygon: Polygon) -> str:
    return polygon.layer.replace(".", "_") + ("" if polygon.conductor else "_ground")


def dxf(art: Artwork) -> bytes:
    """A closed polyline for each polygon, and a circle for each via."""
    from ezdxf import units  # slow to load, and nothing else needs it
    from ezdxf.filemanagement import new

    document = new("R2000", units=units.MM)
    space = document.modelspace()
    for name in dict.fromkeys([*map(_group, art.polygons), *("vias" for _ in art.vias)]):
        document.layers.add(name)
    for polygon in art.polygons:
        line = space.add_lwpolyline([], close=True, dxfattribs={"layer": _group(polygon)})
        # All at once: appending takes quadratic time. The zeros are two widths and a bulge.
        line.lwpoints.set([(x, y, 0, 0, 0) for x, y in polygon.points.round(6).tolist()])
    for via in art.vias:
        space.add_circle((via.x, via.y), via.drill / 2, dxfattribs={"layer": "vias"})
    left, bottom, right, top = art.bounds()
    middle = (left + right) / 2, (bottom + top) / 2
    document.set_modelspace_vport(1.1 * max(right - left, top - bottom), middle)
    document.write(text := io.StringIO())
    return document.encode(text.getvalue())


def svg(art: Artwork) -> bytes:
    """A group for each layer, the lowest first."""
    left, bottom, right, top = art.bounds()
    width, height = mm(right - left), mm(top - bottom)
    lines = [
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}mm" height="{height}mm" '
        f'viewBox="{mm(left, -top)} {width} {height}">',
        f"<title>{escape(printable(art.name))}</title>",
    ]
    layers = sorted({p.layer for p in art.polygons}, key=lambda n: ("FIB".index(n[0]), len(n), n))
    opacity = 1 if len(layers) == 1 else 0.7  # one layer's traces may hide another's
    for k, layer in reversed(list(enumerate(layers))):
        lines.append(f'<g id="{layer.replace(".", "_")}" fill-opacity="{opacity}">')
        for polygon in (p for p in art.polygons if p.layer == layer):
            points = " ".join(f"{mm(x)},{mm(-y)}" for x, y in polygon.points.tolist())
            colour = _COLOURS[k % len(_COLOURS)] if polygon.conductor else _GROUND
            lines.append(f'<polygon fill="{colour}" points="{points}"/>')
        lines.append("</g>")
    if art.vias:
        holes = (
            f'<circle cx="{mm(v.x)}" cy="{mm(-v.y)}" r="{mm(v.drill / 2)}"/>' for v in art.vias
        )
        lines += ['<g id="vias">', *holes, "</g>"]
    return "\n".join([*lines, "</svg>", ""]).encode()
