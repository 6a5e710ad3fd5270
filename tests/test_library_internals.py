"""The private names of Ray, MLflow and Numba: each is still there, and only an adapter uses it.

`make test-cluster` also runs this file on the lowest versions, where it has pytest and no more.
"""

import ast
import inspect
import pkgutil
import re
from importlib.metadata import version
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parents[1] / "spsim"
ADAPTERS = {
    "ray": "cluster/ray_internals.py",
    "mlflow": "tracking/mlflow_internals.py",
    "numba": "kernels/numba_internals.py",
}
# The modules that other code may import from.
PUBLIC = {
    *("ray", "ray.autoscaler.sdk", "ray.exceptions", "ray.job_submission"),
    "ray.util.scheduling_strategies",
    *("mlflow", "mlflow.entities", "mlflow.exceptions"),
    *("numba", "numba.extending"),
}
# Each name that an adapter uses, and then the parameters that it passes by keyword.
PRIVATE = """
ray._private.authentication.authentication_token_setup:ensure_token_if_auth_enabled \
    create_token_if_missing
ray._private.node:Node head shutdown_at_exit
ray._private.node:Node.gcs_address
ray._private.node:Node.start_api_server
ray._private.node:Node.start_ray_processes
ray._private.parameter:RayParams num_cpus num_gpus object_store_memory temp_dir include_dashboard \
    no_monitor _system_config metrics_agent_port metrics_export_port runtime_env_agent_port \
    dashboard_agent_listen_port
ray._private.ray_constants:ENABLE_RAY_CLUSTER
ray._private.ray_constants:PROCESS_TYPE_RAYLET
ray._private.ray_constants:RAY_ENABLE_UV_RUN_RUNTIME_ENV
ray._private.ray_constants:WORKER_PROCESS_SETUP_HOOK_ENV_VAR
ray._private.runtime_env.py_modules:upload_py_modules_if_needed include_gitignore
ray._private.services:get_ray_address_from_environment
ray._private.services:start_ray_process
ray._private.utils:get_dashboard_dependency_error
ray._private.utils:get_entrypoint_name
ray._raylet:AuthenticationTokenLoader.instance
ray._raylet:AuthenticationTokenLoader.reset_cache
ray._raylet:Config.initialize
ray._raylet:GcsClient
ray._raylet:InnerGcsClient.get_all_node_info
ray._raylet:InnerGcsClient.internal_kv_del
ray._raylet:InnerGcsClient.internal_kv_get
ray._raylet:InnerGcsClient.internal_kv_put
ray.job_config:JobConfig._runtime_env_has_working_dir
ray.job_submission:JobSubmissionClient._do_request data
mlflow.server:app.before_request
mlflow.server.fastapi_app:app
mlflow.store.db.utils:_all_tables_exist
mlflow.store.db.utils:_get_latest_schema_revision
mlflow.store.db.utils:_get_schema_version
mlflow.store.db.utils:_initialize_tables
numba.core.base:BaseContext.refresh
numba.core.caching:Cache.load_overload
numba.core.caching:Cache.save_overload
numba.core.cgutils:get_or_insert_function
numba.core.codegen:CPUCodegen.magic_tuple
numba.core.codegen:CodeLibrary.has_dynamic_globals
numba.core.codegen:get_host_cpu_features
numba.core.compiler:CompileResult._rebuild
numba.core.compiler:CompileResult._reduce
numba.core.cpu:CPUTargetOptions._nrt
numba.core.cpu:CPUTargetOptions.no_cfunc_wrapper
numba.core.cpu:CPUTargetOptions.no_cpython_wrapper
numba.core.event:install_timer
numba.core.serialize:dumps
numba.cpython.unsafe.numbers:trailing_zeros
"""


def gone(library, what):
    return f"{library} {version(library)} no longer has {what}: mend spsim/{ADAPTERS[library]}"


@pytest.mark.parametrize("line", PRIVATE.strip().splitlines(), ids=lambda line: line.split()[0])
def test_the_private_name_is_still_there(line):
    name, *keywords = line.split()
    library = name.partition(".")[0]
    try:
        found = pkgutil.resolve_name(name)
    except (ImportError, AttributeError):
        pytest.fail(gone(library, name), pytrace=False)
    for keyword in keywords:
        assert keyword in inspect.signature(found).parameters, gone(library, f"{name}({keyword}=)")


def test_the_raylet_still_gets_its_agents_from_the_flags_that_are_replaced():
    from ray._private import services

    from spsim.cluster.ray_internals import _AGENTS

    for flag in _AGENTS:
        assert flag in inspect.getsource(services.start_raylet), gone("ray", f"the flag {flag}")


def test_numba_still_calls_our_cache_and_our_timer(tmp_path, monkeypatch):
    from spsim.kernels.jit import compiled
    from spsim.kernels.numba_internals import compile_timer

    def double(x):
        return 2 * x

    monkeypatch.setenv("SPSWEEP_CACHE_DIR", str(tmp_path))
    first, second, seconds = compiled(double), compiled(double), []
    with compile_timer(seconds.append):
        assert (first(21), second(21)) == (42, 42)
    assert seconds, gone("numba", "the event of its compiler's lock")
    assert second.stats.cache_hits and [*tmp_path.rglob("*.code")], gone("numba", "its `_cache`")


def modules_imported_by(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield node.module
            yield from (f"{node.module}.{a.name}" for a in node.names if re.match("_[^_]", a.name))


@pytest.mark.parametrize("library", ADAPTERS)
def test_only_the_adapter_uses_private_names_and_all_of_its_modules_are_listed(library):
    adapter = PACKAGE / ADAPTERS[library]
    for path in PACKAGE.rglob("*.py"):
        if library not in (text := path.read_text(encoding="utf-8")):
            continue
        private = {m for m in modules_imported_by(path) if m.split(".")[0] == library} - PUBLIC
        if path == adapter:
            assert private and not [module for module in private if module not in PRIVATE]
        else:
            private |= set(re.findall(rf"\b{library}(?:\.\w+)*\._[a-z]\w*", text))
            assert not private, f"move {path.name}'s use of {private} to {adapter.name}"
