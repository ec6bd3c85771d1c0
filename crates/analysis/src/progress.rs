//! How far the long tasks of this process have come, for whoever wants to show it.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, PoisonError, Weak};

static TASKS: Mutex<Vec<Weak<Task>>> = Mutex::new(Vec::new());

/// Work that comes in a known number of parts. It is under way until it is dropped.
pub struct Task {
    /// What the parts are, in the plural.
    pub parts: &'static str,
    pub total: usize,
    done: AtomicUsize,
}

impl Task {
    pub fn begin(parts: &'static str, total: usize) -> Arc<Self> {
        let task = Arc::new(Self { parts, total, done: AtomicUsize::new(0) });
        let mut tasks = TASKS.lock().unwrap_or_else(PoisonError::into_inner);
        tasks.retain(|other| other.strong_count() > 0);
        tasks.push(Arc::downgrade(&task));
        task
    }

    pub fn advance(&self, parts: usize) {
        self.done.fetch_add(parts, Ordering::Relaxed);
    }

    pub fn done(&self) -> usize {
        self.done.load(Ordering::Relaxed)
    }
}

/// The tasks under way, oldest first.
pub fn under_way() -> Vec<Arc<Task>> {
    TASKS.lock().unwrap_or_else(PoisonError::into_inner).iter().filter_map(Weak::upgrade).collect()
}
