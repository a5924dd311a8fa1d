//! How much memory a check may use.
//!
//! Rust aborts when an allocation fails, so each stage is weighed before it starts.

/// Unless asked for more, a search stops here. One that has come this far rarely ends.
const DEFAULT_SEARCH_MAX: usize = 2 << 30;

/// What is taken to be free where the system does not say.
const FREE_IF_UNKNOWN: usize = 8 << 30;

/// The address space that a thread may reserve. For its heap glibc maps 128 MiB, and keeps half.
const THREAD_SPACE: usize = 256 << 20;

/// What is kept back for the reader's buffers and caches, messages, and the allocator's own needs.
const RESERVE: usize = 8 << 20;

/// Where Linux states an amount: the file, the start of its line, and the unit of the number that follows.
type Gauge = (&'static str, &'static str, usize);

/// Limits on the machine or the container.
const SHARED: [Gauge; 3] = [
    ("/proc/meminfo", "MemAvailable:", 1024),
    ("/sys/fs/cgroup/memory.max", "", 1),
    ("/sys/fs/cgroup/memory/memory.limit_in_bytes", "", 1),
];

/// Limits set by `ulimit`, each with how much of it is used.
const OWN: [(Gauge, Gauge); 2] = [
    (("/proc/self/limits", "Max address space", 1), ("/proc/self/status", "VmSize:", 1024)),
    (("/proc/self/limits", "Max data size", 1), ("/proc/self/status", "VmData:", 1024)),
];

#[derive(Clone, Copy)]
pub(in crate::front::cli) struct Memory {
    /// What the user allows for a history and its search.
    asked: Option<usize>,
    /// What the process can have.
    free: usize,
    /// What `ulimit` leaves, which counts space that is only reserved.
    space: usize,
}

impl Memory {
    pub fn measure(asked: Option<usize>) -> Memory {
        let left = |(limit, used)| Some(read(limit)?.saturating_sub(read(used).unwrap_or(0) + RESERVE));
        let space = OWN.into_iter().filter_map(left).min().unwrap_or(usize::MAX);
        // The user may know of swap, or of memory that is about to be freed.
        let shared = match asked {
            Some(_) => usize::MAX,
            None => SHARED.into_iter().filter_map(read).min().unwrap_or(FREE_IF_UNKNOWN),
        };
        Memory { asked, free: space.min(shared), space }
    }

    /// What a history may take. A vector that has just doubled holds twice that.
    pub fn for_reading(self) -> usize {
        self.asked.unwrap_or(usize::MAX).min(self.free / 2)
    }

    /// What is left beside a history of `bytes`.
    pub(super) fn holding(self, bytes: usize) -> Memory {
        // Growing the history's tables left gaps in the heap.
        let less = |amount: usize| amount.saturating_sub(bytes + bytes / 4);
        Memory { asked: self.asked.map(|it| it.saturating_sub(bytes)), free: less(self.free), space: less(self.space) }
    }

    /// What a search may take beside `working` bytes, if those fit. Its count is an estimate, so it gets only half.
    pub(super) fn for_search(self, working: usize) -> Option<usize> {
        Some((self.free.checked_sub(working)? / 2).min(self.asked.unwrap_or(DEFAULT_SEARCH_MAX)))
    }

    pub(super) fn has(self, bytes: usize) -> bool {
        bytes <= self.free
    }

    /// How many more threads there is room for, beside `working` bytes and a search.
    pub(super) fn spare_threads(self, working: usize) -> usize {
        self.space.saturating_sub(working) / 2 / THREAD_SPACE
    }
}

fn read((file, label, unit): Gauge) -> Option<usize> {
    let text = std::fs::read_to_string(file).ok()?;
    let amount = text.lines().find_map(|line| line.strip_prefix(label))?.split_whitespace().next()?;
    amount.parse::<usize>().ok()?.checked_mul(unit)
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
