# A Dask cluster, which needs the `dask` extra.
name: dask
# With `runner=dask`, the scheduler, as `tcp://host:port`. Null starts a local cluster of `runner.n_jobs` workers.
address: null
n_jobs: -1
# With `runner=dask`, the seconds to wait for the scheduler, or while there is no worker. Raise it if workers wait in a
# queue.
timeout: 30
max_memory_gb: null
compiled: true
isolate: true
test_timeout: null
