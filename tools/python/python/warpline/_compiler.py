"""Compiles a model's handlers to C functions with Numba."""

import ctypes
import inspect
import pickle
import random
from types import CellType, FunctionType, ModuleType
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils, errors, types
from numba.core.compiler_lock import global_compiler_lock
from numba.extending import intrinsic

from . import _foreign, _inspection
from ._errors import CompileError
from ._model import Model
from ._numba_types import ContextType, Pipeline, load_tuple, tuple_type

# Numba's decorators have no annotations.
# mypy: disable-error-code="untyped-decorator, no-untyped-call"

_HANDLER = types.void(*[types.voidptr] * 4, types.float64, types.int64)
_TIP = "note: compiled=False runs the handlers as ordinary Python"


class CompiledHandlers:
    """A model's handlers as machine code."""

    def __init__(self, model: Model) -> None:
        # The setting also reaches Numba's own functions, and overrides NUMBA_BOUNDSCHECK=0.
        config: Any = numba.config
        with global_compiler_lock:
            previous, config.BOUNDSCHECK = config.BOUNDSCHECK, 1
            try:
                functions = _Functions()
                self._init = _entry(model, functions.jit(model._init), takes_event=False)
                self._handle = _entry(model, functions.jit(model._handle), takes_event=True)
            except (errors.NumbaError, errors.UnsupportedBytecodeError) as error:
                raise CompileError(f"cannot compile `{model.name}`: {error}\n{_TIP}") from None
            except CompileError:
                raise
            except Exception as error:
                # Numba raises plain exceptions too, such as `KeyError` for a field that is missing.
                problem = f"{type(error).__name__}: {error}"
                if isinstance(error, KeyError):
                    problem += f"; the state's fields are {model._state}"
                raise CompileError(f"cannot compile `{model.name}`: {problem}\n{_TIP}") from error
            finally:
                config.BOUNDSCHECK = previous
        self.init_address: int = self._init.address
        self.handle_address: int = self._handle.address

    def failure(self, first: int, second: int) -> tuple[str, BaseException | None]:
        """Numba keeps each `raise` as a pickled constant. These are its address and its length."""
        if first == 0:
            return f"the handler raised an exception\n{_TIP}", None
        kind, arguments, place = pickle.loads(ctypes.string_at(first, second))
        # Numba leaves a placeholder for an argument that is computed at run time.
        words = ["..." if isinstance(x, ir.Value) else str(x) for x in arguments or ()]
        description = f"{getattr(kind, '__name__', 'Exception')}: {', '.join(words)}"
        where = f" (at {place[1]}:{place[2]})" if place else ""
        return f"{description.removesuffix(': ')}{where}\n{_TIP}, with a traceback", None


class _Functions:
    """Makes a Numba function of each of the user's functions that a handler reaches."""

    def __init__(self) -> None:
        self._done: dict[FunctionType, Any] = {}
        self._callers: list[FunctionType] = []

    def jit(self, value: Any) -> Any:
        function = _inspection.users_function(value)
        if function is None:
            raise CompileError(f"a handler must be a plain function, not {value!r}")
        if function in self._callers:
            raise CompileError(
                f"`{function.__name__}` is recursive, so a speculative event could overflow the "
                "stack: write it as a loop"
            )
        if function not in self._done:
            self._callers.append(function)
            self._done[function] = _njit(self._rebound(function))
            self._callers.pop()
        return self._done[function]

    def _rebound(self, function: FunctionType) -> FunctionType:
        """A copy of `function` that calls compiled functions. The original is left as it is."""
        names = _inspection.names_in(function.__code__)
        used = _inspection.members(function.__globals__, _inspection.globals_in(function.__code__))
        namespace = function.__globals__ | {k: self._value(v, names) for k, v in used.items()}
        closure = _inspection.closure_of(function).values()
        cells = tuple(CellType(self._value(value, names)) for value in closure)
        copy = FunctionType(function.__code__, namespace, None, function.__defaults__, cells)
        copy.__kwdefaults__ = function.__kwdefaults__
        return copy

    def _value(self, value: Any, names: list[str]) -> Any:
        if _is_global_generator(value, self._callers[-1]):
            raise CompileError(
                f"`{self._callers[-1].__name__}` uses `random` or `numpy.random`, which a rollback "
                "cannot undo: draw from the context, as in cx.random()"
            )
        if _inspection.users_function(value):
            return self.jit(value)
        if _inspection.is_users_module(value):
            module = ModuleType(value.__name__)
            for name, member in _inspection.members(vars(value), names).items():
                setattr(module, name, self._value(member, [n for n in names if n != name]))
            return module
        if isinstance(value, type) and getattr(value, "_field_defaults", None):
            return _constructor(value)
        return value


def _is_global_generator(value: Any, caller: FunctionType) -> bool:
    if value is np:
        return _inspection.reads_attribute(caller, np, "random")
    owner = getattr(value, "__self__", None) if callable(value) else None
    is_module = value is random or value is np.random
    return is_module or isinstance(owner, random.Random | np.random.RandomState)


def _njit(function: Any) -> Any:
    return numba.njit(
        boundscheck=True, no_cpython_wrapper=True, no_cfunc_wrapper=True, pipeline_class=Pipeline
    )(function)


def _constructor(declared: Any) -> Any:
    """A function that builds a named tuple, because Numba ignores a tuple's default values."""
    fields = ", ".join(declared._fields)
    function = eval(f"lambda {fields}: _declared({fields})", {"_declared": declared})
    function.__defaults__ = tuple(declared._field_defaults.values())
    return _njit(function)


def _entry(model: Model, function: Any, *, takes_event: bool) -> Any:
    """A C function that calls `function`, and tells the engine of an exception."""
    state_type = numba.from_dtype(model._state.dtype)
    context_type = ContextType(model._event, model._params)
    argument_types = (state_type, *[tuple_type(model._event)] * takes_event, context_type)
    name = function.py_func.__name__
    if len(inspect.signature(function.py_func).parameters) != len(argument_types):
        raise CompileError(f"`{name}` must take (state, {'event, ' * takes_event}cx)")
    function.compile(argument_types)
    compiled = function.overloads[argument_types]
    if compiled.signature.return_type != types.none:
        raise CompileError(f"`{name}` must return nothing: it changes its state in place")

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        call, state, event, params, now, me = values
        cx = cgutils.create_struct_proxy(context_type)(context, builder)
        cx.call, cx.now, cx.me = call, now, me
        cx.params = load_tuple(context, builder, model._params, params)
        events = [load_tuple(context, builder, model._event, event)] if takes_event else []
        record = builder.bitcast(state, context.get_value_type(state_type))
        context.add_linking_libs([compiled.library])
        status, _ = context.call_internal_no_propagate(
            builder, compiled.fndesc, compiled.signature, [record, *events, cx._getvalue()]
        )
        word = ir.IntType(64)
        address, length = (cgutils.alloca_once_value(builder, word(0)) for _ in range(2))
        with builder.if_then(status.is_user_exc, likely=False):
            exception = builder.load(status.excinfoptr)
            builder.store(builder.ptrtoint(builder.extract_value(exception, 0), word), address)
            builder.store(builder.zext(builder.extract_value(exception, 1), word), length)
        outcome = [status.is_error, builder.load(address), builder.load(length)]
        return context.make_tuple(builder, signature.return_type, outcome)

    @intrinsic
    def invoke(typing: Any, call: Any, state: Any, event: Any, params: Any, t: Any, me: Any) -> Any:
        outcome = types.Tuple((types.boolean, types.uint64, types.uint64))
        return outcome(*_HANDLER.args), generate

    def entry(call: Any, state: Any, event: Any, params: Any, now: float, me: int) -> None:
        failed, address, length = invoke(call, state, event, params, now, me)
        if failed:
            _foreign.raised(call, address, length)

    return numba.cfunc(_HANDLER)(entry)
