"""Hands a named tuple of arrays to kernels as one pointer.

Numba would pass each array as seven values, so that a call with a shop has hundreds of arguments, all of
which take time to compile. A kernel reads a bundle's fields by name, and can neither unpack nor return it.
"""

import hashlib
from collections.abc import Iterator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.imputils import lower_getattr_generic
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import NativeValue, models, register_model, unbox

_WORD = 8  # bytes; each field starts at a multiple

_offsets: dict["Bundle", dict[str, int]] = {}


class Bundle(types.Type):
    """Points at the fields, which lie in the frame of the call from Python and never change during it."""

    def __init__(self, name: str, members: dict[str, Any]) -> None:
        self.members = members
        digest = hashlib.sha256(repr(members).encode()).hexdigest()
        super().__init__(f"{name}_{digest[:12]}")


def bundled(kind: Any) -> Any:
    """The numba type `kind`, as a bundle if it is a named tuple that holds an array."""
    if not isinstance(kind, types.BaseNamedTuple):
        return kind
    members = dict(zip(kind.fields, map(bundled, kind.types), strict=True))
    has_array = any(isinstance(member, types.Array | Bundle) for member in members.values())
    return Bundle(kind.instance_class.__name__, members) if has_array else kind


register_model(Bundle)(models.OpaqueModel)


@infer_getattr
class _Fields(AttributeTemplate):
    key = Bundle

    def generic_resolve(self, bundle: Bundle, field: str) -> Any:
        return bundle.members.get(field)


def _size(context: Any, kind: Any) -> int:
    if isinstance(kind, Bundle):
        return sum(_size(context, member) for member in kind.members.values())
    return -(-context.get_abi_sizeof(context.get_value_type(kind)) // _WORD) * _WORD


def _address(context: Any, builder: Any, bundle: Bundle, start: Any, field: str) -> Any:
    if bundle not in _offsets:
        sizes = [_size(context, member) for member in bundle.members.values()]
        _offsets[bundle] = {name: sum(sizes[:at]) for at, name in enumerate(bundle.members)}
    return builder.gep(start, [cgutils.intp_t(_offsets[bundle][field])], inbounds=True)


@unbox(Bundle)
def _unbox(bundle: Bundle, value: Any, call: Any) -> Any:
    context, builder = call.context, call.builder
    frame = cgutils.alloca_once(builder, ir.ArrayType(ir.IntType(8 * _WORD), _size(context, bundle) // _WORD))
    start = builder.bitcast(frame, cgutils.voidptr_t)

    def store(kind: Any, source: Any, address: Any) -> Iterator[Any]:
        """Yields whether each field has failed."""
        if isinstance(kind, Bundle):
            for at, (field, member) in enumerate(kind.members.items()):
                inside = _address(context, builder, kind, address, field)
                yield from store(member, call.pyapi.tuple_getitem(source, at), inside)
        elif isinstance(kind, types.Array):  # the dispatcher has matched its type
            yield cgutils.is_not_null(builder, call.pyapi.numba_array_adaptor(source, address))
        else:
            native = call.unbox(kind, source)
            builder.store(native.value, builder.bitcast(address, native.value.type.as_pointer()))
            yield native.is_error

    has_failed = cgutils.false_bit
    for error in store(bundle, value, start):
        has_failed = builder.or_(has_failed, error)
    return NativeValue(start, is_error=has_failed)


@lower_getattr_generic(Bundle)
def _field(context: Any, builder: Any, bundle: Bundle, start: Any, field: str) -> Any:
    address, kind = _address(context, builder, bundle, start, field), bundle.members[field]
    if isinstance(kind, Bundle):
        return address
    return builder.call(_reader(builder.module, context.get_value_type(kind)), [address])


def _reader(module: Any, value_type: Any) -> Any:
    """A function that loads a value, and tells LLVM that no store to an array can have changed it."""
    signature = ir.FunctionType(value_type, [cgutils.voidptr_t])
    function = cgutils.get_or_insert_function(module, signature, f"read {value_type}")
    if function.is_declaration:
        function.linkage = "linkonce_odr"
        function.attributes.add("alwaysinline")
        builder = ir.IRBuilder(function.append_basic_block())
        builder.ret(_load(builder, builder.bitcast(function.args[0], value_type.as_pointer()), value_type))
    return function


def _load(builder: Any, pointer: Any, value_type: Any) -> Any:
    """Word by word, since LLVM drops the mark when it splits a larger load."""
    if not isinstance(value_type, ir.Aggregate):
        word = builder.load(pointer)
        word.set_metadata("invariant.load", builder.module.add_metadata([]))
        return word
    value = value_type(ir.Undefined)
    for at, part in enumerate(value_type.elements):
        value = builder.insert_value(
            value, _load(builder, cgutils.gep_inbounds(builder, pointer, 0, at), part), at
        )
    return value
