//! Ctrl-C stops the program at once, except while files are being written.

use std::ffi::c_int;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::sync::{Arc, LazyLock};

use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::{flag, low_level};

struct Signals {
    may_stop: Arc<AtomicBool>,
    /// The signal that has to wait, or 0.
    waiting: Arc<AtomicUsize>,
}

/// Where a handler cannot be set, the signal just acts as usual.
static SIGNALS: LazyLock<Signals> = LazyLock::new(|| {
    let signals = Signals { may_stop: Arc::default(), waiting: Arc::default() };
    for signal in [SIGINT, SIGTERM] {
        let _ = flag::register_usize(signal, signals.waiting.clone(), signal as usize);
        let _ = flag::register_conditional_default(signal, signals.may_stop.clone());
    }
    // Once this is caught, a limit on the size of files gives an error as a full disk does.
    #[cfg(unix)]
    let _ = flag::register(signal_hook::consts::SIGXFSZ, Arc::default());
    signals
});

/// Lets `write` finish before a signal stops the program, so that no temporary file stays behind
/// and a PDF matches the files beside it.
pub(crate) fn deferred<T>(write: impl FnOnce() -> T) -> T {
    SIGNALS.may_stop.store(false, SeqCst);
    let outcome = write();
    SIGNALS.may_stop.store(true, SeqCst);
    let signal = SIGNALS.waiting.load(SeqCst);
    if signal != 0 {
        let _ = low_level::emulate_default_handler(signal as c_int);
    }
    outcome
}
