//! Durations and sizes as users type them.

use std::time::Duration;

use bytesize::ByteSize;

/// Reads `30s`, `1h 30m`, `250ms`, or a bare number of seconds. Zero is refused.
pub(crate) fn parse_duration(text: &str) -> Result<Duration, String> {
    let duration = match text.trim().parse::<f64>() {
        Ok(seconds) => Duration::try_from_secs_f64(seconds).ok(),
        Err(_) => humantime::parse_duration(text).ok(),
    };
    duration
        .filter(|duration| !duration.is_zero())
        .ok_or_else(|| "expected a positive duration, such as 500ms, 30s, 10m or 2h".to_owned())
}

/// Reads `256MiB`, `1.5GB`, or a bare number of bytes. Zero is refused.
pub(crate) fn parse_bytes(text: &str) -> Result<u64, String> {
    let size = text.trim().parse::<ByteSize>().ok();
    size.map(|size| size.as_u64())
        .filter(|&bytes| bytes > 0)
        .ok_or_else(|| "expected a positive size, such as 256MiB or 4GB".to_owned())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_duration_has_a_unit_or_is_in_seconds() {
        for (text, millis) in [("30s", 30_000), ("0.25", 250), ("1.5m", 90_000), ("1m 5ms", 60_005)]
        {
            assert_eq!(parse_duration(text), Ok(Duration::from_millis(millis)), "{text}");
        }
        for text in ["", "0", "0s", "-1", "nan", "inf", "1e300", "soon"] {
            assert!(parse_duration(text).is_err(), "{text}");
        }
    }

    #[test]
    fn a_size_is_binary_or_decimal() {
        for (text, bytes) in [("256MiB", 256 << 20), ("1.5 gb", 1_500_000_000), ("4096", 4096)] {
            assert_eq!(parse_bytes(text), Ok(bytes), "{text}");
        }
        for text in ["", "0", "-1MiB", "nan", "12 parsecs"] {
            assert!(parse_bytes(text).is_err(), "{text}");
        }
    }
}
