import os

# The tests already fill every core, and BLAS threads that wait for one are very slow.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
