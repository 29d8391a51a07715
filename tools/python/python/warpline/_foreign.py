"""The engine's C functions, which Python and Numba can both call. `foreign.rs` defines them."""

from ctypes import CFUNCTYPE, c_double, c_int64, c_uint64, c_void_p
from typing import Any

from ._native import ADDRESSES

Handler = CFUNCTYPE(None, c_void_p, c_void_p, c_void_p, c_void_p, c_double, c_int64)
"""Takes the call, the state, the event, the parameters, the time and the LP."""


def _function(name: str, result: Any, *arguments: Any) -> Any:
    """The first argument of each function is the handler's call."""
    return CFUNCTYPE(result, c_void_p, *arguments)(ADDRESSES[name])


send = _function("send", None, c_int64, c_double, c_int64, c_void_p)
send_at = _function("send_at", None, c_int64, c_double, c_void_p)
set_timer = _function("set_timer", c_int64, c_double, c_void_p)
cancel = _function("cancel", None, c_int64)
count = _function("count", None, c_int64, c_int64)
adjust = _function("adjust", None, c_int64, c_double)
observe = _function("observe", None, c_int64, c_double)
random = _function("random", c_double)
integer = _function("integer", c_int64, c_int64, c_int64)
exponential = _function("exponential", c_double, c_double)
variate = _function("variate", c_double, c_int64, c_double, c_double, c_double)
sender = _function("sender", c_int64)
lps = _function("lps", c_int64)
warmup = _function("warmup", c_double)
raised = _function("raised", None, c_uint64, c_uint64)
