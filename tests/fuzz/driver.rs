//! What libFuzzer calls. A panic does not end the run: the shortest input for each place that
//! panics is saved, so that a shallow finding cannot hide the deeper ones.

use std::panic::{self, AssertUnwindSafe};
use std::path::Path;
use std::sync::{LazyLock, Mutex};
use std::{env, fs};

use libfuzzer_sys::{Corpus, fuzz_mutator, fuzz_target};

use super::{Site, TARGETS, Target, mutate};

static SITE: LazyLock<Site> = LazyLock::new(Site::new);
static TARGET: LazyLock<Target> = LazyLock::new(|| {
    let name = env::var("FUZZ_TARGET").unwrap();
    TARGETS.iter().find(|it| it.0 == name).unwrap().1
});
/// The place and the message of the last panic.
static PANIC: Mutex<(String, String)> = Mutex::new((String::new(), String::new()));

fn start() {
    LazyLock::force(&SITE);
    LazyLock::force(&TARGET);
    panic::set_hook(Box::new(|info| {
        let at = info.location().unwrap();
        let file = Path::new(at.file()).file_stem().unwrap().display();
        *PANIC.lock().unwrap() = (format!("{file}-{}", at.line()), info.to_string());
    }));
}

fn save_finding(input: &[u8]) {
    let (place, message) = PANIC.lock().unwrap().clone();
    let path = Path::new(&env::var("FUZZ_FINDINGS").unwrap()).join(place);
    if fs::metadata(&path).is_ok_and(|it| it.len() <= input.len() as u64) {
        return;
    }
    fs::write(&path, input).unwrap();
    fs::write(path.with_extension("txt"), message).unwrap();
}

fuzz_target!(init: start(), |input: &[u8]| -> Corpus {
    if panic::catch_unwind(AssertUnwindSafe(|| TARGET(&SITE, input))).is_err() {
        save_finding(input);
        return Corpus::Reject;
    }
    Corpus::Keep
});

fuzz_mutator!(|data: &mut [u8], size: usize, most: usize, seed: u32| {
    match mutate::within_json(&data[..size], seed).filter(|it| it.len() <= most) {
        Some(changed) => {
            data[..changed.len()].copy_from_slice(&changed);
            changed.len()
        }
        None => libfuzzer_sys::fuzzer_mutate(data, size, most),
    }
});
