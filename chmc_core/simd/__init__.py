"""The machinery under the compiled kernels: SIMD arithmetic, the compiler, its cache and threads.

This package contains no physics.
"""
