import os

# The forecast's matrices are small, and numpy's threads would spend longer waiting for each other than working.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
