"""Generated and hand-written C: compiling it, caching it, and tying it to arrays."""
