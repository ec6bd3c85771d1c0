//! Times one experiment, without start-up or loading, for the comparison with other tools.
//!
//! `time STUDY EXPERIMENT THREADS REPEATS` prints the least time in seconds, and then the run as JSON.

use std::time::Instant;

use epifolio_report::Study;

/// As in the command.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [path, experiment, threads, repeats] = &arguments[..] else {
        return Err("usage: time STUDY EXPERIMENT THREADS REPEATS".into());
    };
    let study = Study::load(path)?;
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads.parse()?).build()?;
    let (mut least, mut json) = (f64::INFINITY, String::new());
    for _ in 0..repeats.parse()? {
        let began = Instant::now();
        let run = pool.install(|| study.run_only(&[experiment]))?;
        least = least.min(began.elapsed().as_secs_f64());
        json = run.to_json();
    }
    println!("{least}\n{json}");
    Ok(())
}
