//! How much memory a check may use.

/// Unless asked for more, a search stops here. One that has come this far rarely ends.
pub(super) const DEFAULT_SEARCH_MAX: usize = 2 << 30;

/// What is taken to be free where the system does not say.
const FREE_IF_UNKNOWN: usize = 8 << 30;

/// Where Linux states a limit: the file, the start of its line, and the unit of the number that follows.
const LIMITS: [(&str, &str, usize); 5] = [
    ("/proc/meminfo", "MemAvailable:", 1024),
    ("/proc/self/limits", "Max address space", 1),
    ("/proc/self/limits", "Max data size", 1),
    ("/sys/fs/cgroup/memory.max", "", 1),
    ("/sys/fs/cgroup/memory/memory.limit_in_bytes", "", 1),
];

/// Half of the tightest limit, as the checker's count of its own memory is only an estimate.
pub(super) fn default() -> usize {
    let limit = |(file, label, unit): (&str, &str, usize)| -> Option<usize> {
        let text: String = std::fs::read_to_string(file).ok()?;
        let amount: &str = text.lines().find_map(|line| line.strip_prefix(label))?.split_whitespace().next()?;
        amount.parse::<usize>().ok()?.checked_mul(unit)
    };
    LIMITS.into_iter().filter_map(limit).min().unwrap_or(FREE_IF_UNKNOWN) / 2
}

/// Reads `512M`, `1.5GB` or `2GiB`. All units are powers of 1,024.
pub(super) fn parse(text: &str) -> Result<usize, &'static str> {
    let (number, unit): (&str, &str) = text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
    let power: Option<i32> = match unit.to_ascii_lowercase().as_str() {
        "k" | "kb" | "kib" => Some(1),
        "m" | "mb" | "mib" => Some(2),
        "g" | "gb" | "gib" => Some(3),
        _ => None,
    };
    let number: Option<f64> = number.trim().parse().ok().filter(|&number| number > 0.0);
    let bytes: Option<f64> = number.zip(power).map(|(number, power)| number * 1024_f64.powi(power));
    bytes.map(|bytes| bytes as usize).ok_or("expected a size such as 512M or 2G")
}
