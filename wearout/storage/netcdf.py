"""Groups of arrays in a netCDF-4 file that ends with its own checksum.

The checksum follows the HDF5 data, where other readers ignore it. So it covers every byte, and
is checked before the HDF5 library, which damage can crash, reads any array.
"""

from __future__ import annotations

import hashlib
import io
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from wearout._checks import InputError
from wearout._files import SAVED_FIT, PathLike, replacing
from wearout.fitting.arviz_groups import Group

FORMAT = 2  # the latest
_FORMAT_KEY = "wearout_format"
_HDF5 = b"\x89HDF\r\n\x1a\n"
_LEAST_COMPRESSED = 2048  # values; with fewer, the index of chunks outweighs the gain
_FOREIGN = "is not a fit saved by wearout. Give a file written by fit.save or by --save."
_DAMAGED = (
    "is damaged: it was cut short or changed after it was saved, so its numbers cannot be "
    "trusted. Restore it from a copy, or fit and save again."
)


def write_groups(groups: Mapping[str, Group], path: PathLike, version: int) -> None:
    import h5netcdf

    # In memory, because HDF5 does not recover from a full disk.
    buffer = io.BytesIO()
    # The layout of HDF5 1.8 is the oldest whose headers have checksums, which `_format_of` needs.
    with h5netcdf.File(buffer, "w", libver=("v108", "v108")) as file:
        file.attrs[_FORMAT_KEY] = np.int32(version)
        for name, group in groups.items():
            _write_group(file.create_group(name), group)
    content = buffer.getvalue()
    with replacing(path, SAVED_FIT) as temporary:
        temporary.write_bytes(content + _seal(content))


def _write_group(node: Any, group: Group) -> None:
    import h5py

    node.attrs.update({key: str(value) for key, value in group.attrs.items()})
    node.dimensions = {
        dim: size
        for dims, values in group.variables.values()
        for dim, size in zip(dims, values.shape, strict=True)
    }
    for name, (dims, values) in group.variables.items():
        if values.dtype == object:
            node.create_variable(name, dims, h5py.string_dtype(), data=values)
        elif values.dtype == bool:  # netCDF has none; this is xarray's convention
            node.create_variable(name, dims, data=values.astype(np.int8)).attrs["dtype"] = "bool"
        elif values.size < _LEAST_COMPRESSED:
            node.create_variable(name, dims, data=values)
        else:
            node.create_variable(
                name, dims, data=values, compression="gzip", compression_opts=1, shuffle=True
            )


def read_groups(path: PathLike, names: tuple[str, ...]) -> tuple[int, dict[str, Group]]:
    """The format's version, and those of the named groups that the file has."""
    import h5py

    where, content = _read_bytes(path)
    try:
        version = _format_of(content)
    except (OSError, KeyError, ValueError, TypeError, RuntimeError, OverflowError):
        raise InputError(f"{where}: this file {_DAMAGED}") from None
    if version is not None and version > FORMAT:
        raise InputError(
            f"{where}: this file has format {version}, and this wearout reads up to format "
            f"{FORMAT}. A newer release saved it: upgrade wearout."
        )
    if version is None:
        raise InputError(
            f"{where}: this file {_FOREIGN} For another netCDF file, use arviz.from_netcdf."
        )
    body = content[: -len(_seal(b""))]
    if content[len(body) :] != _seal(body):
        raise InputError(f"{where}: this file {_DAMAGED}")
    with h5py.File(io.BytesIO(body), "r") as file:  # several times faster than h5netcdf
        return version, {name: _read_group(file[name]) for name in names if name in file}


def _read_group(node: Any) -> Group:
    """Without the names of the dimensions, which only other readers need."""
    group = Group(attrs={key: x for key, x in node.attrs.items() if isinstance(x, str)})
    for name, variable in node.items():
        if not variable.is_scale:
            is_bool = variable.attrs.get("dtype") == "bool"
            group.add(name, (), variable[...].astype(bool if is_bool else variable.dtype))
    return group


def _read_bytes(path: PathLike) -> tuple[str, bytes]:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"Give the path of a saved fit, not {type(path).__name__}.")
    where = os.fspath(path)
    try:
        source = Path(path).expanduser()
        if source.exists() and not source.is_file():
            raise OSError("it is not a plain file")
        with source.open("rb") as file:
            start = file.read(len(_HDF5))
            rest = file.read(-1 if start == _HDF5 else 512)
    except (OSError, ValueError, RuntimeError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"{where}: cannot be read ({reason}). Check the path.") from None
    if start != _HDF5:
        was_ours = _HDF5.startswith(start) or _FORMAT_KEY.encode() in rest
        raise InputError(f"{where}: this file {_DAMAGED if was_ours else _FOREIGN}")
    return where, start + rest


def _format_of(content: bytes) -> int | None:
    """Read before the checksum is, which a later format may keep in another way."""
    import h5py

    with h5py.File(io.BytesIO(content), "r") as file:
        if _FORMAT_KEY not in file.attrs:
            return None
        return int(np.asarray(file.attrs[_FORMAT_KEY]).item())


def _seal(content: bytes) -> bytes:
    return f"\nwearout sha256 {hashlib.sha256(content).hexdigest()}\n".encode()
