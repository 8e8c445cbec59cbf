//! What the machine does without a server: `sign` or `scrypt` on all cores for some seconds. It
//! prints the operations per second, against which `benches/run` holds Wardkey's rates.

use std::error::Error;
use std::hint::black_box;
use std::thread;
use std::time::{Duration, Instant};

use aws_lc_rs::rand::SystemRandom;
use aws_lc_rs::rsa::{KeyPair, KeySize};
use aws_lc_rs::signature::RSA_PKCS1_SHA256;

fn main() -> Result<(), Box<dyn Error>> {
    let args: Vec<String> = std::env::args().skip(1).collect();
    let [work, seconds, ..] = args.as_slice() else {
        return Err("start the benchmark with benches/run".into());
    };
    let time = Duration::from_secs(seconds.parse()?);
    let rate = if work == "sign" {
        let key = KeyPair::generate(KeySize::Rsa2048)?;
        on_all_cores(time, || {
            let mut signature = [0; 256];
            let signed = key.sign(
                &RSA_PKCS1_SHA256,
                &SystemRandom::new(),
                &[0; 400],
                &mut signature,
            );
            black_box(signed).is_ok()
        })?
    } else {
        let cost = scrypt::Params::new(15, 8, 3)?;
        on_all_cores(time, || {
            black_box(scrypt::scrypt(
                b"tidy-otter-41",
                &[0; 16],
                &cost,
                &mut [0; 32],
            ))
            .is_ok()
        })?
    };
    println!("{rate}");
    Ok(())
}

fn on_all_cores(time: Duration, work: impl Fn() -> bool + Sync) -> Result<f64, Box<dyn Error>> {
    let cores = thread::available_parallelism()?.get();
    let rate_of_one = || {
        let (began, mut count) = (Instant::now(), 0_u32);
        while began.elapsed() < time {
            work().then(|| count += 1)?;
        }
        Some(f64::from(count) / began.elapsed().as_secs_f64())
    };
    let sum: Option<f64> = thread::scope(|scope| {
        let threads: Vec<_> = (0..cores).map(|_| scope.spawn(rate_of_one)).collect();
        threads.into_iter().map(|thread| thread.join().ok()?).sum()
    });
    Ok(sum.ok_or("an operation failed")?)
}
