# A Dask cluster; needs the dask extra.
name: dask
address: null        # the scheduler, as tcp://host:port; null starts a local cluster
n_jobs: -1           # the workers of that local cluster; -1 is every core
timeout: 30          # seconds to wait for the scheduler, or while there is no worker
max_memory_gb: null  # null is this machine's memory
compiled: true       # a long study draws its data with Numba; false keeps to NumPy
isolate: true        # call your own tests in a process apart, where a crash does no harm
test_timeout: null   # seconds for one call of your own test
