"""Read the files that hold named arrays: NumPy's and AnnData's, and choose the table among such arrays."""

import dataclasses
import io
import math
import zipfile
from typing import Any

import numpy as np

from covbench._errors import InputError
from covbench._words import listed
from covbench.datasets._reader.cells import Cells, as_text
from covbench.datasets._reader.formats.damage import unless_damaged
from covbench.datasets._reader.formats.frames import declared_sheet
from covbench.datasets._reader.names import Names
from covbench.datasets._reader.options import FileOptions
from covbench.datasets._reader.sheet import Sheet, array_sheet, frame_sheet, labels_in_order

NAMELESS = "data"
_NAME_ARRAYS = ("feature_names", "columns", "column_names", "names")


def npy_sheet(content: bytes, options: FileOptions) -> Sheet:
    """Return the sheet in a .npy file."""
    options.allow("a .npy file")
    array = _plain_array(io.BytesIO(content), options)
    if array is None:
        raise _pickled("The array")
    return array_sheet(array, first=1)


def npz_sheet(archive: zipfile.ZipFile, options: FileOptions) -> Sheet:
    """Return the sheet in a .npz file, with its vectors as labels."""
    options.allow("a .npz file", "array")
    members = {member[:-4]: _plain_array(archive.open(member), options) for member in archive.namelist()}
    arrays = {name: array for name, array in members.items() if array is not None}
    pickled = [name for name in members if name not in arrays]
    asked_for = {name.casefold() for name in (*options.expected_names[:1], as_text(options.array) or "x")}
    for name in pickled:
        if name.casefold() in asked_for or not any(map(_is_table, arrays.values())):
            raise _pickled(f"The array {name}")
    notes = [f"Did not open {listed(pickled)}, which would need unpickling."] if pickled else []
    return bundle_sheet(arrays, options).noting(*notes)


def h5ad_sheet(content: bytes, options: FileOptions) -> Sheet:
    """Return the sheet of an AnnData file's X, or of one of its layers, with the columns of `obs` as labels."""
    import h5py

    options.allow("an .h5ad file", "array")
    with unless_damaged("HDF5 file"), h5py.File(io.BytesIO(content)) as file:
        if not all(isinstance(file.get(part), h5py.Group) for part in ("obs", "var")):
            raise InputError("The file is HDF5, but not the .h5ad of AnnData 0.7 or later. Save it as .h5ad or .csv.")
        if options.selection.transpose:
            raise InputError("An .h5ad file has a row for each observation. Leave input.transpose out.")
        layers = {"X": file["X"]} if "X" in file else {}
        layers |= dict(file.get("layers", {}))
        chosen = list(layers)[Names(layers, "layer").find("array", options.array or "X")]
        values = _h5_matrix(layers[chosen], options)
        obs, var = file["obs"], file["var"]
        labels = {name: _h5_column(obs, name) for name in obs.attrs["column-order"]}
        row_names, names = (_h5_column(part, part.attrs["_index"]) for part in (obs, var))
    sheet = _with_row_names(array_sheet(values, first=1, names=names.tolist()), row_names)
    return dataclasses.replace(sheet, label_arrays=labels).noting(f"The data are the layer {chosen}.")


def bundle_sheet(arrays: dict[str, Any], options: FileOptions) -> Sheet:
    """Return the sheet of the table among some arrays and DataFrames. The vectors beside it are names and labels."""
    tables = [name for name, array in arrays.items() if _is_table(array)]
    stacks = [name for name, array in arrays.items() if array.ndim > 2 and name not in tables]
    # Words in a matrix, or numbers in three dimensions, are taken unasked only for want of another table.
    likely = [name for name in tables if not _holds_words(arrays[name])] or tables or stacks
    if options.array is not None:
        chosen = list(arrays)[Names(arrays, "array").find("array", options.array)]
    elif len(likely) == 1 or len(arrays) == 1:
        chosen = (likely or list(arrays))[0]
    elif "X" in tables and all(arrays[name].shape[-1] != arrays["X"].shape[-1] for name in tables if name != "X"):
        chosen = "X"
    elif not likely and len({array.shape for array in arrays.values()}) == 1 and next(iter(arrays.values())).ndim == 1:
        import pandas as pd

        index = getattr(next(iter(arrays.values())), "index", None)
        return frame_sheet(pd.DataFrame({name: labels_in_order(each, index) for name, each in arrays.items()}), first=1)
    else:
        found = listed(list(dict.fromkeys([*likely, *arrays])))
        raise InputError(f"The file has the arrays {found}. {options.advice('array to one of them')}")

    data, transposed = arrays.pop(chosen), options.selection.transpose
    notes = [] if chosen == NAMELESS else [f"The data are the array {chosen}."]
    if options.array is None and (others := [name for name in stacks if name != chosen]):
        notes.append(f"The file also has {listed(others)}, which input.array can name.")
    observations = getattr(data, "columns" if transposed else "index", None)
    vectors = {
        name: labels_in_order(array.squeeze(), observations)
        for name, array in arrays.items()
        if not _is_table(array) and np.ndim(array.squeeze()) == 1
    }
    if hasattr(data, "columns"):
        sheet = declared_sheet(data, data.attrs.get("value_labels", ()))
        return dataclasses.replace(sheet, label_arrays=vectors).noting(*notes)

    # Of landmarks or images, the labels tell whether the specimens come first, as in NumPy, or last, as in R.
    ends = [axis for axis in (0, -1) if data.ndim > 2 and data.shape[axis] in map(len, vectors.values())]
    if len(ends) == 1 and not transposed:
        notes.append(f"The array has shape {data.shape}, and each of its {data.shape[ends[0]]} slices became a row.")
        data = np.moveaxis(data, ends[0], 0).reshape(data.shape[ends[0]], -1)
    variables = data.shape[0 if transposed else 1] if data.ndim == 2 else None
    key = next((key for key in _NAME_ARRAYS if len(vectors.get(key, ())) == variables), None)
    names = None if key is None else vectors.pop(key)
    sheet = array_sheet(np.asanyarray(data), first=1, names=None if transposed or names is None else names.tolist())
    if names is not None:
        notes.append(f"The variables' names come from {key}.")
        sheet = _with_row_names(sheet, names) if transposed else sheet
    return dataclasses.replace(sheet, label_arrays=vectors).noting(*notes)


def _holds_words(table: Any) -> bool:
    return not hasattr(table, "columns") and table.dtype.kind in "OSU"


def _is_table(array: Any) -> bool:
    return hasattr(array, "columns") or bool(array.dtype.names) or np.ndim(array.squeeze()) == 2


def _with_row_names(sheet: Sheet, names: Cells) -> Sheet:
    return dataclasses.replace(
        sheet,
        names=["", *sheet.names],
        columns=[names.astype(object), *sheet.columns],
        column_places=[0, *sheet.column_places],
        row_name_columns=1,
    )


def _h5_matrix(node: Any, options: FileOptions) -> Cells:
    from scipy import sparse

    if hasattr(node, "shape"):
        options.check_size(cells=node.size)
        return node[()]
    shape = tuple(map(int, node.attrs["shape"]))
    options.check_size(cells=max(math.prod(shape), *(part.size for part in node.values())))
    layout = sparse.csr_array if node.attrs["encoding-type"] == "csr_matrix" else sparse.csc_array
    matrix = layout((node["data"][()], node["indices"][()], node["indptr"][()]), shape=shape)
    matrix.check_format(full_check=True)
    return matrix.toarray()


def _h5_column(frame: Any, name: str) -> Cells:
    node = frame[name]
    if not hasattr(node, "shape") and "mask" in node:
        cells = node["values"][()].astype(object)
        cells[node["mask"][()]] = None
        return cells
    if not hasattr(node, "shape"):
        codes, categories = node["codes"], _h5_column(node, "categories")
    elif "categories" in node.attrs:  # as AnnData 0.7 wrote them
        codes, categories = node, frame[node.attrs["categories"]][()]
    else:
        return node[()]
    return np.array([*categories, None], dtype=object)[codes[()]]  # The code -1 means a missing value.


def _plain_array(stream: Any, options: FileOptions) -> Cells | None:
    """Return the array in a .npy stream, or None if it is pickled."""
    with unless_damaged("NumPy file"), stream:
        layout = np.lib.format
        old = layout.read_magic(stream) == (1, 0)
        shape, _, dtype = (layout.read_array_header_1_0 if old else layout.read_array_header_2_0)(stream)
        if dtype.hasobject:
            return None
        cells = int(np.prod(shape, dtype=float))
        options.check_size(size=cells * dtype.itemsize, cells=cells)
        stream.seek(0)
        return layout.read_array(stream, allow_pickle=False)


def _pickled(what: str) -> InputError:
    return InputError(
        f"{what} holds pickled Python objects, which could run code if opened. "
        "Save numbers with .astype(float) and labels with .astype(str)."
    )
