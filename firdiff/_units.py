"""Units of time, as people spell them, in seconds."""

_SPELLINGS = {
    1.0: "s sec secs second seconds sek sekunden",
    1e-3: "ms msec msecs millis millisec millisecond milliseconds",
    1e-6: "us µs μs usec µsec μsec micros microsecond microseconds",
    1e-9: "ns nsec nsecs nanos nanosec nanosecond nanoseconds",
    1e-12: "ps picoseconds",
    60.0: "min mins minute minutes",
    3600.0: "h hr hrs hour hours",
    86400.0: "d day days",
}
SECONDS = {word: factor for factor, words in _SPELLINGS.items() for word in words.split()}
