"""Teaches Numba the context, and how to read and write the words of an event."""

import functools
from types import FunctionType
from typing import Any

from llvmlite import ir
from numba.core import cgutils, compiler, compiler_machinery, errors, typed_passes, types
from numba.core import ir as numba_ir
from numba.extending import (
    lower_builtin,
    make_attribute_wrapper,
    models,
    overload_attribute,
    overload_method,
    register_model,
    type_callable,
)

from ._context import Context, encode
from ._layout import TupleLayout

# Numba's decorators and classes have no annotations.
# mypy: disable-error-code="untyped-decorator, no-untyped-call, misc"

_FIELD_TYPES = {bool: types.boolean, int: types.int64, float: types.float64}
_WORD_TYPES = {bool: types.int64, int: types.int64, float: types.float64}


class ContextType(types.Type):
    """The type of a `Context` of one model."""

    def __init__(self, events: TupleLayout, params: TupleLayout) -> None:
        self.events, self.params = events, params
        super().__init__("Context")

    @property
    def key(self) -> Any:
        return self.events.declared, self.params.declared

    @property
    def mangling_args(self) -> Any:
        # The methods of different models' contexts need different symbols.
        return self.name, tuple(id(declared) for declared in self.key)


@register_model(ContextType)
class _ContextModel(models.StructModel):
    def __init__(self, manager: Any, type_: ContextType) -> None:
        members = [("call", types.voidptr), ("now", types.float64), ("me", types.int64)]
        super().__init__(manager, type_, [*members, ("params", tuple_type(type_.params))])


def tuple_type(layout: TupleLayout) -> Any:
    if layout.declared is None:
        return types.none
    fields = [_FIELD_TYPES[type_] for type_ in layout.types.values()]
    return types.BaseTuple.from_types(fields, layout.declared)


def load_tuple(context: Any, builder: Any, layout: TupleLayout, words: Any) -> Any:
    """Generates the code of `TupleLayout.read`."""
    if layout.declared is None:
        return context.get_dummy_value()
    fields = []
    for index, type_ in enumerate(layout.types.values()):
        word = builder.load(_word(context, builder, words, index, type_))
        fields.append(context.cast(builder, word, _WORD_TYPES[type_], _FIELD_TYPES[type_]))
    return context.make_tuple(builder, tuple_type(layout), fields)


def _word(context: Any, builder: Any, words: Any, index: int, type_: type) -> Any:
    """A pointer to the word that holds a field of this type."""
    first = builder.bitcast(words, context.get_value_type(_WORD_TYPES[type_]).as_pointer())
    return builder.gep(first, [ir.IntType(32)(index)])


@type_callable(encode)
def _type_of_encode(context: Any) -> Any:
    def typer(cx: Any, event: Any) -> Any:
        is_none = isinstance(event, types.NoneType | types.Omitted)
        declared = None if is_none else getattr(event, "instance_class", event)
        if declared is not cx.events.declared:
            raise errors.TypingError(cx.events.mismatch(str(event)))
        for name, field in zip(cx.events.types, () if is_none else event, strict=True):
            if not isinstance(field, types.Number | types.Boolean | types.IntEnumMember):
                raise errors.TypingError(f"the event's `{name}` must be a number, not {field}")
        return types.voidptr

    return typer


@lower_builtin(encode, ContextType, types.Any)
def _encode(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """Writes the event to the stack of the method that sends it."""
    layout = signature.args[0].events
    words = cgutils.alloca_once_value(builder, ir.ArrayType(ir.IntType(64), layout.words)(None))
    for index, type_ in enumerate(layout.types.values()):
        field = builder.extract_value(values[1], index)
        field = context.cast(builder, field, signature.args[1][index], _FIELD_TYPES[type_])
        word = context.cast(builder, field, _FIELD_TYPES[type_], _WORD_TYPES[type_])
        builder.store(word, _word(context, builder, words, index, type_))
    return builder.bitcast(words, cgutils.voidptr_t)


@compiler_machinery.register_pass(mutates_CFG=False, analysis_only=True)
class _RefuseReplacedArrays(compiler_machinery.AnalysisPass):
    """Numba would copy an array of any size over one in the state, with no bounds check."""

    _name = "warpline_refuse_replaced_arrays"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        statements = (line for block in state.func_ir.blocks.values() for line in block.body)
        for line in statements:
            if not isinstance(line, numba_ir.SetAttr | numba_ir.SetItem | numba_ir.StaticSetItem):
                continue
            target, value = state.typemap[line.target.name], state.typemap[line.value.name]
            if isinstance(target, types.Record) and isinstance(value, types.Array):
                # `state.cells += 1` assigns the array to its own field.
                name = getattr(line, "attr", None)
                if name is None or target.typeof(name) != value:
                    message = "an array of the state cannot be replaced: assign to `array[:]`"
                    raise errors.TypingError(message, loc=line.loc)
        return False


class Pipeline(compiler.CompilerBase):
    """Numba's usual passes, with the check above."""

    def define_pipelines(self) -> list[Any]:
        passes = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        passes.add_pass_after(_RefuseReplacedArrays, typed_passes.NopythonTypeInference)
        passes.finalize()
        return [passes]


def _always(function: Any) -> Any:
    """An overload that chooses `function` for arguments of any types."""
    return functools.wraps(function)(lambda *arguments, **keywords: function)


def _register_context() -> None:
    make_attribute_wrapper(ContextType, "call", "_call")
    for name in ("now", "me", "params"):
        make_attribute_wrapper(ContextType, name, name)
    for name, member in vars(Context).items():
        if name.startswith("_"):
            continue
        if isinstance(member, property):
            overload_attribute(ContextType, name)(_always(member.fget))
        elif isinstance(member, FunctionType):
            overload_method(ContextType, name)(_always(member))


_register_context()
