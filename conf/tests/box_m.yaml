# Box's M alone, as a scan needs one test.
hypothesis: two_sample
methods: [box_m]
