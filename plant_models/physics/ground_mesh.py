"""Conduction in the ground in and around an upright cylinder, under a lid and the outdoor air.

The mesh is of rings, finest at the cylinder's faces. Temperatures are rises over the undisturbed ground.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from typing import Annotated

import numpy as np
from annotated_types import Ge, Le
from pydantic import Field

from plant_models.foundation.arrays import Array
from plant_models.foundation.declarations import Declared, Mistake, written
from plant_models.foundation.quantities import Conductivity, HeatCapacity, In, Temperature
from plant_models.physics.lags import modes, step_shares

Distance = Annotated[float, Ge(0), Le(1000), In("m")]

_SURFACE = 1 / 15  # from the ground or the lid to the air, m²K/W
_FINEST = 0.6  # m, about a third of the depth that a yearly swing reaches
_CELLS_PER_E_FOLD = 1.4
_REACH = 6  # of the mesh beyond the cylinder, in its radii or depths
_MOST_CELLS = 4500


class BuriedParams(Declared):
    soil_conductivity: Conductivity = written("2 W/mK")
    """The thermal conductivity of the ground in and around the store."""
    soil_heat_capacity: HeatCapacity = written("2.2 MJ/m³K")
    """The volumetric heat capacity of that ground."""
    undisturbed_temp: Temperature = written("10 degC")
    """The temperature of the deep ground. The ground round the store also starts at it."""
    initial: Temperature | None = None
    """The store's own temperature at the start. By default it is `undisturbed_temp`."""
    lid_thickness: Distance = written("0.3 m")
    """The thickness of the insulation on top, which faces the outdoor air. Write 0 m for none."""
    lid_conductivity: Conductivity = written("0.04 W/mK")
    """The thermal conductivity of that insulation."""
    lid_overhang: Distance = written("0 m")
    """How far the lid reaches beyond the store's edge."""
    fineness: Annotated[float, Field(ge=0.5, le=3)] = 1.0
    """The fineness of the ground's mesh: 2 halves the cells each way, and takes some seconds to set up."""

    @property
    def lid_resistance(self) -> float:
        """The thermal resistance from under the lid to the air, in m²K/W."""
        return self.lid_thickness / self.lid_conductivity + _SURFACE


@dataclass(frozen=True)
class Cylinder:
    """The store's shape and depth, cut into `regions` rings of equal area. A `hollow` one contains no ground."""

    radius: float
    top: float
    height: float
    regions: int = 1
    hollow: bool = False


def _graded(marks: Sequence[float], finest: float, fineness: float) -> Array:
    """Cell edges by distance from a face. They include the `marks`, and the cells grow with the distance."""
    edges = [0.0]
    for near, far in pairwise(np.log1p(np.unique([0.0, *marks]) / finest)):
        count = math.ceil((far - near) * _CELLS_PER_E_FOLD * fineness)
        edges.extend(finest * np.expm1(np.linspace(near, far, count + 1)[1:]))
    return np.array(edges)


class Mesh:
    """The cells, and their modes. Heat enters the `fed` cells: the cylinder's own, or those that line a hollow one."""

    def __init__(
        self, store: Cylinder, conductivity: float, heat_capacity: float, lid: float, overhang: float, fineness: float
    ) -> None:
        radii, depths = self._edges(store, overhang, fineness)
        # Each of these has a row for each layer and a column for each ring.
        inner, upper = np.meshgrid(radii[:-1], depths[:-1])
        outer, lower = np.meshgrid(radii[1:], depths[1:])
        middle, level = (inner + outer) / 2, (upper + lower) / 2
        area, height = math.pi * (outer**2 - inner**2), lower - upper
        within = (middle < store.radius) & (level > store.top) & (level < store.top + store.height)
        solid = ~(within & store.hollow)
        if solid.sum() > _MOST_CELLS:
            raise Mistake(f"the mesh would have {solid.sum()} cells, and {_MOST_CELLS} is the most", "fineness")

        # Links between cells. The air and the deep ground follow the cells as two more nodes.
        size = within.size
        cell = np.arange(size).reshape(within.shape)
        upright = solid * height / (2 * conductivity * area)
        per_log = solid / (2 * math.pi * conductivity * height)
        outward = per_log[:, :-1] * np.log(outer / middle)[:, :-1]
        outward += per_log[:, 1:] * np.log(middle[:, 1:] / radii[1:-1])
        cover = np.where(middle[0] < store.radius + overhang, lid, _SURFACE) / area[0]
        links = [
            (cell[:, :-1], cell[:, 1:], outward),
            (cell[:-1], cell[1:], upright[:-1] + upright[1:]),
            (cell[0], np.full_like(cell[0], size), upright[0] + cover),
            (cell[-1], np.full_like(cell[0], size + 1), upright[-1]),
        ]
        joined = np.zeros((size + 2, size + 2))
        for first, second, resistance in links:
            real = resistance > 0
            joined[first[real], second[real]] = joined[second[real], first[real]] = 1 / resistance[real]

        inside, kept = np.flatnonzero(within), np.flatnonzero(solid)
        touching = joined[inside].sum(axis=0)
        fed = kept[touching[kept] > 0] if store.hollow else inside
        if store.hollow:
            joined[inside] = joined[:, inside] = 0.0
        capacitances = (heat_capacity * area * height).ravel()
        self.rates, kept_shapes = modes((np.diag(joined.sum(axis=1)) - joined)[np.ix_(kept, kept)], capacitances[kept])
        shapes = np.zeros((size + 2, len(kept)))
        shapes[kept] = kept_shapes

        self.shapes = shapes[fed]
        self.from_air = joined[size] @ shapes
        self.capacitances, self.wall_conductances = capacitances[fed], touching[fed]
        self.middles, self.uppers, self.lowers = middle.ravel()[fed], upper.ravel()[fed], lower.ravel()[fed]
        # The heat that leaves a solid cylinder by its top, side and bottom: rows over the modes, and the air's part.
        faces = [
            np.append(level < store.top, [True, False]),
            np.append(middle > store.radius, [False, False]),
            np.append(level > store.top + store.height, [False, False]),
        ]
        crossing = [joined[inside] * face for face in faces]
        self.losses = np.array([part.sum(axis=1) @ shapes[inside] - part.sum(axis=0) @ shapes for part in crossing])
        self.top_to_air = float(touching[size])

    @staticmethod
    def _edges(store: Cylinder, overhang: float, fineness: float) -> tuple[Array, Array]:
        radius, top, bottom = store.radius, store.top, store.top + store.height
        finest = min(_FINEST, radius / 5, store.height / 10)
        reach = _REACH * max(radius + overhang, bottom)

        def graded(*marks: float) -> Array:
            return _graded([mark for mark in marks if mark > 1e-6], finest, fineness)

        inward = graded(*(radius * (1 - math.sqrt(ring / store.regions)) for ring in range(store.regions)))
        half = graded(store.height / 2)
        radii = [0.0, *(radius - inward[-2:0:-1]), *(radius + graded(overhang, reach))]
        depths = [*(top - graded(top)[:0:-1]), *(top + half), *(bottom - half[-2:0:-1]), *(bottom + graded(reach))]
        return np.array(radii), np.array(depths)


_mesh = lru_cache(maxsize=8)(Mesh)


class Ground:
    """The temperatures in a mesh. To take a step, call `free_rises` and then `advance`."""

    def __init__(self, store: Cylinder, params: BuriedParams) -> None:
        soil = params.soil_conductivity, params.soil_heat_capacity
        self.mesh = _mesh(store, *soil, params.lid_resistance, params.lid_overhang, params.fineness)
        self.state = np.zeros(len(self.mesh.rates))
        self._dt = 0.0

    def free_rises(self, dt: float) -> Array:
        """The fed cells' mean rises over the step with no heat added. Each watt adds at most dt / 2C to its cell."""
        if dt != self._dt:
            self._dt = dt
            self._decay, self._gain, self._mean, self._driven = step_shares(self.mesh.rates, dt)
        self._free = self._mean * self.state
        rises: Array = self.mesh.shapes.dot(self._free)
        return rises

    def advance(self, watts: Array | None, air: float) -> Array:
        """Take the step with this heat into the fed cells, and return the modes' means over it."""
        drive: Array = self.mesh.from_air * air
        if watts is not None:
            drive += watts.dot(self.mesh.shapes)
        self.state *= self._decay
        self.state += self._gain * drive
        drive *= self._driven
        drive += self._free
        return drive
