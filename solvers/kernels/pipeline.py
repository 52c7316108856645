"""Changes numba's compiler to leave out two things that kernels do not need.

Support for negative array indices is a third of a hot loop's instructions: in a kernel an index held in a variable
must never be negative. `NUMBA_BOUNDSCHECK=1` finds one that is. And a helper gets no machine code of its own, since
only the kernels that it is linked into ever run: making that code is most of numba's compile time.
"""

from typing import Any

from numba.core import codegen, compiler, compiler_machinery, ir, typed_passes, types


@compiler_machinery.register_pass(mutates_CFG=False, analysis_only=False)
class _UnsignedIndices(compiler_machinery.FunctionPass):
    _name = "retakt_unsigned_indices"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        for node, signature in list(state.calltypes.items()):
            is_access = isinstance(node, ir.SetItem) or (isinstance(node, ir.Expr) and node.op == "getitem")
            if is_access and isinstance(signature.args[0], types.Array):
                array, index, *value = signature.args
                del state.calltypes[node]
                state.calltypes[node] = signature.replace(args=(array, _unsigned(index), *value))
        return True


def _unsigned(index: Any) -> Any:
    if isinstance(index, types.BaseTuple) and all(isinstance(part, types.Integer) for part in index):
        return types.UniTuple(types.uintp, len(index))
    return types.uintp if isinstance(index, types.Integer) else index


class KernelCompiler(compiler.CompilerBase):
    """numba's usual compiler, except that array indices are treated as unsigned."""

    def define_pipelines(self) -> list[Any]:
        """Return the compiler's passes. numba calls this."""
        pipeline = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        pipeline.add_pass_after(_UnsignedIndices, typed_passes.NoPythonSupportedFeatureValidation)
        pipeline.finalize()
        return [pipeline]


class _HelperLibrary(codegen.JITCodeLibrary):
    """A code library that stays LLVM code: each function is optimised on its own, and no machine code is made."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout
        passes, builder = self._codegen._function_pass_manager(opt=1)
        for function in module.functions:
            if not function.is_declaration:
                passes.run(function, builder)

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True


class HelperCompiler(KernelCompiler):
    """The compiler for functions that only kernels call. It makes no machine code."""

    def compile_extra(self, function: Any) -> Any:
        """Compile one function. numba calls this."""
        state = self.state
        state.library = _HelperLibrary(state.targetctx.codegen(), function.__qualname__)
        state.flags.no_compile = True
        result = super().compile_extra(function)
        # numba knows an overload by its entry point, which must be a built-in function of its own.
        result = result._replace(entry_point=[].append)
        state.targetctx.insert_user_function(result.entry_point, result.fndesc, [result.library])
        return result
