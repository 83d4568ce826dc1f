# Worker processes on this machine.
name: local
# The number of worker processes, each with one BLAS thread. −1 is every core.
n_jobs: -1
# Workers start only once the rest of the run looks some times longer than this. 0 starts them at once.
startup_seconds: 1.0
# The memory to plan for. Null is the machine's, or its container's limit.
max_memory_gb: null
# A long study draws its data with Numba. False keeps it to NumPy.
compiled: true
# Calls your own tests in a process apart, where a crash does no harm. False suits a debugger.
isolate: true
# The seconds allowed for one call of your own test. Null sets no limit.
test_timeout: null
