# A Dask cluster; needs the dask extra.
name: dask
address: null        # the scheduler, as tcp://host:port; null starts a local cluster
n_jobs: -1           # the workers of that local cluster; -1 is every core
timeout: 30          # seconds to wait for the scheduler and its first worker
max_memory_gb: null  # null is this machine's memory
