"""What a line needs to know of a board's cross-section. Capacitances are in units of eps0."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from ..common import Array, Pair
from .board import Board, Faces, metal_faces, outline
from .boundary import DIRECT, Image, in_dielectrics, in_vacuum
from .grading import graded, meshed

GROWTH = 0.4  # a panel's length, over its distance from the nearest corner, to begin with
_ACCURACY = 8e-4  # of C, for any pattern of voltages; the impedance errs by half of that


def _images(board: Board) -> list[Image]:
    return [DIRECT, *((-1, -1, 2 * y) for y in board.planes[:1])]


def fine_enough(board: Board, growth: float) -> float:
    """`growth`, or as much less as the accuracy needs. Thin films of high permittivity need less.

    The error falls as the square of the growth, so it is a third of the change from twice that.
    """
    while True:
        ratios = np.linalg.solve(filled(board, growth)[0], filled(board, 2 * growth)[0])
        if abs(np.linalg.eigvals(ratios) - 1).max() / 3 <= _ACCURACY:
            return growth
        growth /= 2


@lru_cache(256)
def in_air(board: Board, growth: float) -> Array:
    """C (n, n) with no dielectric."""
    faces = metal_faces(board := board.emptied())
    return in_vacuum(meshed(faces, graded(board, faces, growth), board.conductors), _images(board))


@lru_cache(256)
def filled(board: Board, growth: float) -> Pair:
    """C (n, n), and its derivative (K, n, n) by each permittivity."""
    faces, sides = outline(board)
    marks = graded(board, faces, growth)
    sides = np.repeat(sides, [len(t) // 2 for t in marks], axis=0)
    mesh = meshed(faces, marks, board.conductors)
    return in_dielectrics(mesh, _images(board), sides, np.array(board.er))


@lru_cache(256)
def skin_squares(board: Board, growth: float) -> Array:
    """Squares of metal surface per metre (n, n), of the traces and the planes.

    This is the incremental inductance rule (Wheeler, Proc. IRE 30(9), 1942), so it has the
    crowding of current at edges and toward neighbours. The mesh recedes with the metal.
    """
    # A knife edge has no finite skin loss, so a trace without a thickness is lent one.
    lent = 0.01 / (1 / min(bar.width for bar in board.bars) + 1 / np.diff(board.levels).min())
    bars = tuple(replace(bar, thickness=bar.thickness or lent) for bar in board.bars)
    board = replace(board.emptied(), bars=bars)
    faces = metal_faces(board)
    marks, step = graded(board, faces, growth), 1e-3 * min(lent, *(bar.thickness for bar in bars))

    def shape(moved: Board) -> Array:
        ends = metal_faces(moved).ends
        mesh = meshed(Faces(ends, faces.owners), marks, board.conductors)
        return np.linalg.inv(in_vacuum(mesh, _images(moved)))

    return (shape(board.worn(step)) - shape(board.worn(-step))) / (2 * step)
