//! How much memory this process may use. The limits that exist only to keep a request within memory
//! are stated for one GiB and grow with it, so that a larger server refuses nothing that it could do.

use std::fs;
use std::path::Path;
use std::sync::OnceLock;

use rustix::process::{Resource, getrlimit};

/// The limit that `count` is over, if there is one. `per_gibibyte` is that limit on the smallest server.
pub fn limit_passed(count: usize, per_gibibyte: usize) -> Option<usize> {
    let limit = || per_gibibyte.saturating_mul(gibibytes());
    (count > per_gibibyte).then(limit).filter(|it| count > *it)
}

/// Whole ones, and at least one, also where the system does not say.
fn gibibytes() -> usize {
    static FOUND: OnceLock<usize> = OnceLock::new();
    *FOUND.get_or_init(|| {
        let limits = [Resource::Data, Resource::As].map(|it| getrlimit(it).current);
        let least = of_system(Path::new("/"));
        let least = limits.into_iter().flatten().fold(least, u64::min);
        usize::try_from(least >> 30).unwrap_or(1).max(1)
    })
}

/// In bytes: the machine's memory, or the lowest limit of the control groups around this process.
fn of_system(root: &Path) -> u64 {
    let read = |path: &Path| fs::read_to_string(root.join(path)).unwrap_or_default();
    let installed = read("proc/meminfo".as_ref()).lines().find_map(|line| {
        let kibibytes = line.strip_prefix("MemTotal:")?.strip_suffix("kB")?;
        kibibytes.trim().parse::<u64>().ok()?.checked_mul(1024)
    });
    let mut least = installed.unwrap_or(0);
    for line in read("proc/self/cgroup".as_ref()).lines() {
        let (folder, file, group) = match Vec::from_iter(line.splitn(3, ':'))[..] {
            [_, "", group] => ("sys/fs/cgroup", "memory.max", group),
            [_, "memory", group] => ("sys/fs/cgroup/memory", "memory.limit_in_bytes", group),
            _ => continue,
        };
        for group in Path::new(group.trim_start_matches('/')).ancestors() {
            let limit = read(&Path::new(folder).join(group).join(file));
            least = least.min(limit.trim().parse().unwrap_or(u64::MAX));
        }
    }
    least
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_lowest_of_the_machine_and_its_control_groups_counts() {
        let root = tempfile::tempdir().unwrap();
        let with = |path: &str, text: &str| {
            let path = root.path().join(path);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, text).unwrap();
            of_system(root.path())
        };
        assert_eq!(with("proc/self/cgroup", "0::/a/b\n4:memory:/c\n"), 0);
        assert_eq!(with("proc/meminfo", "MemTotal:     8 kB\n"), 8192);
        assert_eq!(with("sys/fs/cgroup/a/b/memory.max", "max\n"), 8192);
        assert_eq!(with("sys/fs/cgroup/a/memory.max", "5000\n"), 5000);
        assert_eq!(with("sys/fs/cgroup/memory.max", "4000\n"), 4000);
        let older = "sys/fs/cgroup/memory/memory.limit_in_bytes";
        assert_eq!(with(older, "3000\n"), 3000);
    }
}
