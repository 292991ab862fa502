"""Records with arrays as bytes, for storing what took long to compute. A new field needs a default."""

import io
import json
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from typing import Any, TypeVar, get_args, get_origin, get_type_hints

import numpy as np

Record = TypeVar("Record")


def pack(record: Any) -> bytes:
    """An .npz file, with the rest of the record as JSON."""
    arrays: dict[str, Any] = {}

    def tree(value: Any) -> Any:
        if isinstance(value, np.ndarray):
            arrays[name := f"array{len(arrays)}"] = value
            return {"@": name}
        if is_dataclass(value):
            return {field.name: tree(getattr(value, field.name)) for field in fields(value)}
        if isinstance(value, dict):
            return {key: tree(item) for key, item in value.items()}
        return [tree(item) for item in value] if isinstance(value, list | tuple) else value

    arrays["record"] = np.frombuffer(json.dumps(tree(record)).encode(), np.uint8)
    np.savez_compressed(buffer := io.BytesIO(), **arrays)
    return buffer.getvalue()


def unpacked(content: bytes, kind: type[Record], without: str = "") -> Record:
    """Fields with the name `without` become None, which spares reading them."""
    with np.load(io.BytesIO(content)) as arrays:

        def build(value: Any, hint: Any) -> Any:
            if isinstance(value, dict) and "@" in value:
                return arrays[value["@"]]
            if isinstance(value, list):
                return tuple(build(item, (get_args(hint) or [Any])[0]) for item in value)
            if not isinstance(value, dict):
                return value
            if get_origin(hint) in (dict, Mapping):
                return {key: build(item, get_args(hint)[1]) for key, item in value.items()}
            record: Any = next(one for one in (hint, *get_args(hint)) if is_dataclass(one))
            hints = get_type_hints(record)
            return record(**{key: None if key == without else build(item, hints[key]) for key, item in value.items()})

        built: Record = build(json.loads(arrays["record"].tobytes()), kind)
        return built
