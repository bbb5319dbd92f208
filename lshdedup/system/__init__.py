"""All that depends on the operating system. No other package imports `fcntl`, `resource` or `signal`.

`files` has what file systems differ in, `paths` how they spell names, and `marks` what they note of a file.
`locks` keeps writers apart, `limits` reads and sets what a process may use, `signals` stops a run,
`processes` starts others, `shell` stands in for what a shell does, and `calls` is for kernels that call the
C library. `windows` holds that system's own calls, for the others.
"""
