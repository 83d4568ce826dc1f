"""Write and read a dataset as netCDF-4, which is HDF5 with a dimension scale for each dimension.

Through h5netcdf, xarray takes a quarter of a second for even the smallest file. That would be most of the cost of a
sweep's job.
"""

import io
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import xarray as xr

_BARE_DIMENSION = "This is a netCDF dimension but not a netCDF variable."
_STRUCTURAL = ("CLASS", "NAME", "DIMENSION_LIST", "REFERENCE_LIST", "_Netcdf4", "_NCProperties", "_nc3")


def write_netcdf(dataset: xr.Dataset, path: Path, compressed: Collection[str]) -> None:
    """Write numbers and text, with the CF attributes that xarray would give them."""
    with _PatientFile(path, "w+") as raw:
        with h5py.File(raw, "w", track_order=True) as file:
            file.attrs.update(dataset.attrs)
            for name, variable in dataset.variables.items():
                is_text = variable.dtype.kind in "OU"
                stored = file.create_dataset(
                    name,
                    data=variable.values.astype(h5py.string_dtype()) if is_text else variable.values,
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
    with h5py.File(path, "r") as file:
        for name in file:
            if not isinstance(file.get(name, getlink=True), h5py.HardLink):
                raise ValueError(name)
            stored = file[name]
            if not isinstance(stored, h5py.Dataset) or stored.external or stored.is_virtual:
                raise ValueError(name)
            if not _plain(stored.attrs.get("NAME", "")).startswith(_BARE_DIMENSION):
                dims = [name] if stored.is_scale else [axis[0].name.lstrip("/") for axis in stored.dims]
                values = (stored.asstr() if h5py.check_string_dtype(stored.dtype) else stored)[...]
                variables[name] = dims, values, _attributes(stored.attrs)
        dataset = xr.Dataset(variables, attrs=_attributes(file.attrs))
    # A stored width would cut longer test names short when merged results are saved again.
    return xr.decode_cf(dataset, decode_times=False, decode_timedelta=False).load().drop_encoding()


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
