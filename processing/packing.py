"""Records with arrays as bytes, for storing what took long to compute. A new field needs a default."""

import io
import json
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from typing import Any, TypeVar, get_args, get_origin, get_type_hints

import numpy as np

Record = TypeVar("Record")


def pack(record: Any) -> bytes:
    """Returns the record as an .npz file, which holds its arrays, and the rest of it as JSON."""
    arrays: dict[str, Any] = {}
    tree = _as_tree(record, arrays)
    arrays["record"] = np.frombuffer(json.dumps(tree).encode(), np.uint8)
    buffer = io.BytesIO()
    np.savez_compressed(buffer, **arrays)
    return buffer.getvalue()


def unpacked(content: bytes, kind: type[Record], without: str = "") -> Record:
    """Returns the record that `pack` has stored. Fields named `without` become None, which spares reading them."""
    with np.load(io.BytesIO(content)) as arrays:
        tree = json.loads(arrays["record"].tobytes())
        record: Record = _from_tree(tree, kind, arrays, without)
        return record


def _as_tree(value: Any, arrays: dict[str, Any]) -> Any:
    """Returns the value as dicts and lists. Each array goes into `arrays`, and its name there takes its place."""
    if isinstance(value, np.ndarray):
        name = f"array{len(arrays)}"
        arrays[name] = value
        return {"@": name}
    if is_dataclass(value):
        return {field.name: _as_tree(getattr(value, field.name), arrays) for field in fields(value)}
    if isinstance(value, dict):
        return {key: _as_tree(item, arrays) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_as_tree(item, arrays) for item in value]
    return value


def _from_tree(tree: Any, hint: Any, arrays: Mapping[str, Any], without: str) -> Any:
    """Returns the value of the type `hint` that `_as_tree` has turned into this tree."""
    if isinstance(tree, list):
        item_hint = (get_args(hint) or [Any])[0]
        return tuple(_from_tree(item, item_hint, arrays, without) for item in tree)
    if not isinstance(tree, dict):
        return tree
    if "@" in tree:
        return arrays[tree["@"]]
    if get_origin(hint) in (dict, Mapping):
        return {key: _from_tree(item, get_args(hint)[1], arrays, without) for key, item in tree.items()}
    record_class: Any = next(choice for choice in (hint, *get_args(hint)) if is_dataclass(choice))
    hints = get_type_hints(record_class)
    values = {}
    for key, item in tree.items():
        values[key] = None if key == without else _from_tree(item, hints[key], arrays, without)
    return record_class(**values)
