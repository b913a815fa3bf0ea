"""Put a footprint on a board, with a net and a track on each pad. Runs in KiCad's own Python.

Usage: board.py FOOTPRINT BOARD. Prints the area of the conductors in mm2, as KiCad reads them.
"""

import sys
from pathlib import Path

import pcbnew

source, target = map(Path, sys.argv[1:])
mm, point = pcbnew.FromMM, pcbnew.VECTOR2I
board = pcbnew.NewBoard(str(target))
board.SetCopperLayerCount(4)
part = pcbnew.FootprintLoad(str(source.parent), source.stem)
part.SetReference("X1")
board.Add(part)
box = part.GetBoundingBox()

nets = {}
for pad in part.Pads():
    if (number := pad.GetNumber()) not in nets:
        nets[number] = pcbnew.NETINFO_ITEM(board, f"net{number}")
        board.Add(nets[number])
    pad.SetNet(nets[number])
    if not pad.HasHole():
        at, track = pad.GetPosition(), pcbnew.PCB_TRACK(board)
        track.SetStart(at)
        track.SetEnd(point(at.x + mm(12) * (1 if at.x > box.GetCenter().x else -1), at.y))
        track.SetWidth(pad.GetSizeY())
        track.SetLayer(pad.GetLayerSet().CuStack()[0])
        track.SetNet(nets[number])
        board.Add(track)

box.Inflate(mm(25))
edge = pcbnew.PCB_SHAPE(board, pcbnew.SHAPE_T_RECT)
edge.SetStart(box.GetOrigin())
edge.SetEnd(box.GetEnd())
edge.SetLayer(pcbnew.Edge_Cuts)
board.Add(edge)
board.Save(str(target))
shapes = [item for item in part.GraphicalItems() if item.IsOnCopperLayer()]
print(sum(shape.GetPolyShape().Area() for shape in shapes) / mm(1) ** 2)
