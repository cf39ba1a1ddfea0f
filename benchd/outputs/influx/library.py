"""The part of influxdb-client that writes.

Its packages import the whole management API, some 500 modules that a daemon would carry for months.
Here each package's `__init__` is put off until someone asks for a name that only it would bring.
"""

import importlib
import importlib.util
import sys
from types import ModuleType
from typing import Any

_ROOT = "influxdb_client"
# What the parts that are used take from the top of the package.
_SHARED = {
    "VERSION": "version",
    "SigninService": "service.signin_service",
    "SignoutService": "service.signout_service",
}


def _put_off(name: str) -> ModuleType:
    spec = importlib.util.find_spec(name)
    if spec is None or (loader := spec.loader) is None:
        raise ModuleNotFoundError(f"No module named {name!r}", name=name)
    package = sys.modules[name] = importlib.util.module_from_spec(spec)

    def load_the_rest(attribute: str) -> object:
        if attribute.startswith("_"):
            raise AttributeError(attribute)
        del vars(package)["__getattr__"]
        loader.exec_module(package)
        return getattr(package, attribute)

    vars(package)["__getattr__"] = load_the_rest
    return package


def _part(module: str, name: str) -> Any:
    return getattr(importlib.import_module(f"{_ROOT}.{module}"), name)


def _trim() -> None:
    names = vars(_put_off(_ROOT))
    names |= {each: _put_off(f"{_ROOT}.{each}") for each in ("domain", "service", "client")}
    names |= {name: _part(module, name) for name, module in _SHARED.items()}


if _ROOT not in sys.modules:
    _trim()

ApiClient = _part("_sync.api_client", "ApiClient")
ApiException = _part("rest", "ApiException")
Configuration = _part("configuration", "Configuration")
WriteService = _part("service.write_service", "WriteService")
