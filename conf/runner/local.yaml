# Worker processes on this machine.
name: local
n_jobs: -1            # -1 is every core
startup_seconds: 1.0  # workers start only for a run longer than this; 0 always starts them
max_memory_gb: null   # null is the machine's memory
compiled: true        # a long study draws its data with Numba; false keeps to NumPy
isolate: true         # call your own tests in a process apart, where a crash does no harm
test_timeout: null    # seconds for one call of your own test
