//! Typesetting on threads of its own, within limits of time and memory.
//!
//! Typst ends endless loops and recursion, but not merely enormous ones. Nor can it be stopped, so work
//! that passes a limit is left behind, and ends with the process.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

use epifolio_study::error::{Code, Error, Result};
use rayon::ThreadPoolBuilder;

/// Typst limits how deep a document nests, but an unoptimised build needs much stack for that.
const STACK_BYTES: usize = 64 << 20;
const POLL: Duration = Duration::from_millis(20);

static HAS_LEFT_WORK: AtomicBool = AtomicBool::new(false);

#[derive(Clone, Copy)]
pub(super) struct Limits {
    time: Duration,
    /// Beyond what the process held when the work began.
    megabytes: usize,
}

pub(super) const LIMITS: Limits = Limits { time: Duration::from_secs(600), megabytes: 4000 };

pub(super) struct Job<T> {
    outcome: mpsc::Receiver<Result<T>>,
    began: Instant,
    held: usize,
}

/// Whether typesetting that passed a limit is still using the processor and the memory.
pub fn has_left_work_behind() -> bool {
    HAS_LEFT_WORK.load(Ordering::Relaxed)
}

/// 0 on a system that does not say.
fn megabytes_held() -> usize {
    memory_stats::memory_stats().map_or(0, |stats| stats.physical_mem / 1_000_000)
}

impl<T: Send + 'static> Job<T> {
    pub(super) fn start(work: impl FnOnce() -> Result<T> + Send + 'static) -> Self {
        let ((sender, outcome), held) = (mpsc::channel(), megabytes_held());
        // Typst lays pages out in parallel, so its helpers need the same stack. If they cannot start, the
        // sender is dropped, which `finish` reports.
        let helpers = ThreadPoolBuilder::new()
            .num_threads(rayon::current_num_threads())
            .stack_size(STACK_BYTES);
        if let Ok(pool) = helpers.panic_handler(drop).build() {
            pool.spawn(move || drop(sender.send(work())));
        }
        Self { outcome, began: Instant::now(), held }
    }

    pub(super) fn finish(self, limits: Limits) -> Result<T> {
        let limit = loop {
            match self.outcome.recv_timeout(POLL) {
                Ok(outcome) => return outcome,
                Err(RecvTimeoutError::Disconnected) => {
                    return Err(Error::new(
                        Code::Typesetting,
                        "Typst stopped unexpectedly",
                        "please report this",
                    ));
                }
                Err(_) if self.began.elapsed() > limits.time => {
                    break format!("{} seconds", limits.time.as_secs());
                }
                Err(_) if megabytes_held() > self.held + limits.megabytes => {
                    break format!("{} MB of memory", limits.megabytes);
                }
                Err(_) => {}
            }
        };
        HAS_LEFT_WORK.store(true, Ordering::Relaxed);
        Err(Error::new(
            Code::Limit,
            format!("typesetting took more than the limit of {limit}"),
            "look for a very long loop in a chapter, or make a report of fewer studies",
        ))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Work that holds this much until it is given up.
    fn refusal(megabytes: usize, limits: Limits) -> String {
        let (_keep, wait) = mpsc::channel::<()>();
        let job = Job::start(move || {
            let held = std::hint::black_box(vec![1_u8; megabytes * 1_000_000]);
            Ok((wait.recv(), held.len()))
        });
        job.finish(limits).unwrap_err().message().into()
    }

    #[test]
    fn work_that_takes_too_long_or_holds_too_much_is_given_up() {
        assert!(refusal(0, Limits { time: Duration::ZERO, ..LIMITS }).ends_with("0 seconds"));
        assert!(refusal(400, Limits { megabytes: 50, ..LIMITS }).ends_with("50 MB of memory"));
        assert!(has_left_work_behind());
    }
}
