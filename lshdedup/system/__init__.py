"""All that depends on the operating system. No other package imports `fcntl`, `resource` or `signal`.

`files` has what file systems differ in, `locks` keeps writers apart, `limits` reads and sets what a process
may use, `signals` stops a run, `processes` starts others, and `calls` is for kernels that call the C library.
"""
