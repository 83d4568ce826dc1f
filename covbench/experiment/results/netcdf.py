"""Write and read a dataset as netCDF-4, which is HDF5 with a dimension scale for each dimension.

Through h5netcdf, xarray takes a quarter of a second for even the smallest file. That would be most of the cost of a
sweep's job.
"""

import io
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import xarray as xr

from covbench._words import encodable

_BARE_DIMENSION = "This is a netCDF dimension but not a netCDF variable."
_STRUCTURAL = ("CLASS", "NAME", "DIMENSION_LIST", "REFERENCE_LIST", "_Netcdf4", "_NCProperties", "_nc3")
_SLASH = "%2F"  # to HDF5, a swept key such as design/size would be a path
_DEEPEST = 8  # a group may contain itself


def write_netcdf(dataset: xr.Dataset, path: Path, compressed: Collection[str]) -> None:
    """Write numbers and text, with the CF attributes that xarray would give them."""
    dataset = dataset.rename({name: str(name).replace("/", _SLASH) for name in dataset.dims if "/" in str(name)})
    with _PatientFile(path, "w+") as raw:
        with h5py.File(raw, "w", track_order=True) as file:
            file.attrs.update({key: _storable(value) for key, value in dataset.attrs.items()})
            for name, variable in dataset.variables.items():
                values = variable.values
                if values.dtype.kind in "OU":
                    values = np.vectorize(_storable, [object])(values).astype(h5py.string_dtype())
                stored = file.create_dataset(
                    name,
                    data=values,
                    track_order=True,
                    **{"compression": "gzip", "compression_opts": 1} if name in compressed else {},
                )
                stored.attrs.update(variable.attrs | _coordinates_of(dataset, name))
            for dim, size in dataset.sizes.items():
                if dim in dataset.variables:
                    file[dim].make_scale(dim)
                else:
                    file.create_dataset(dim, (size,), ">f4").make_scale(f"{_BARE_DIMENSION}{size:10}")
            for name in dataset.variables.keys() - dataset.sizes.keys():
                for axis, dim in zip(file[name].dims, dataset.variables[name].dims, strict=True):
                    axis.attach_scale(file[dim])
        if raw.error:
            raise raw.error


def read_netcdf(path: Path) -> xr.Dataset:
    """Read a whole file into memory. One that draws on other files, as HDF5 allows, raises ValueError."""
    variables = {}
    # Given a path, HDF5 would lock the file in order to read it, which some network drives cannot do.
    with path.open("rb") as raw, h5py.File(raw, "r") as file:
        for stored in _datasets(file):
            if not _plain(stored.attrs.get("NAME", "")).startswith(_BARE_DIMENSION):
                dims = [_name_of(stored)] if stored.is_scale else [_name_of(axis[0]) for axis in stored.dims]
                values = (stored.asstr() if h5py.check_string_dtype(stored.dtype) else stored)[...]
                variables[_name_of(stored)] = dims, values, _attributes(stored.attrs)
        dataset = xr.Dataset(variables, attrs=_attributes(file.attrs))
    # A stored width would cut longer test names short when merged results are saved again.
    return xr.decode_cf(dataset, decode_times=False, decode_timedelta=False).load().drop_encoding()


def _datasets(group: h5py.Group, depth: int = 0) -> Iterator[h5py.Dataset]:
    """Yield every array. Before version 0.2.0, a name with a slash was saved within groups."""
    for name in group:
        stored = group[name] if isinstance(group.get(name, getlink=True), h5py.HardLink) else None
        if isinstance(stored, h5py.Group) and depth < _DEEPEST:
            yield from _datasets(stored, depth + 1)
        elif isinstance(stored, h5py.Dataset) and not (stored.external or stored.is_virtual):
            yield stored
        else:
            raise ValueError(name)


def _name_of(stored: h5py.Dataset) -> str:
    return str(stored.name).lstrip("/").replace(_SLASH, "/")


def _storable(value: Any) -> Any:
    return encodable(value).replace("\0", "\\0") if isinstance(value, str) else value


def _coordinates_of(dataset: xr.Dataset, name: Any) -> dict[str, str]:
    dims = set(dataset.variables[name].dims)
    others = [key for key in dataset.coords if key not in dataset.sizes and set(dataset.variables[key].dims) <= dims]
    return {"coordinates": " ".join(sorted(map(str, others)))} if others and name in dataset.data_vars else {}


def _attributes(stored: Mapping[str, Any]) -> dict[str, Any]:
    return {key: _plain(stored[key]) for key in stored if not key.startswith(_STRUCTURAL)}


def _plain(value: Any) -> Any:
    """Return an attribute as xarray gives it: netCDF keeps a single value as an array, and some text as bytes."""
    value = value[0] if np.shape(value) == (1,) else value
    return value.decode() if isinstance(value, bytes) else value


class _PatientFile(io.FileIO):
    """Keeps a failure to write for later, since HDF5 can crash when it learns that its disk is full."""

    error: OSError | None = None

    def write(self, content: Any) -> int:
        rest = whole = memoryview(content).cast("B")
        try:
            while rest and not self.error:
                rest = rest[super().write(rest) :]
        except OSError as error:
            self.error = error
        return len(whole)

    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.error = self.error or error
            return 0
