//! Spreads jobs over threads that live for one call. With no pool, a fork inherits nothing stale.

use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::thread;
use std::time::{Duration, Instant};

use crate::Error;

const POLL_EVERY: Duration = Duration::from_millis(50);
/// Helpers are usually about to end, and waking from sleep would take longer than they do.
const SPIN: Duration = Duration::from_micros(300);

/// How one call may use the machine.
#[derive(Clone, Copy)]
pub struct Threads<'a> {
    pub count: usize,
    /// Asked now and then, on the calling thread only.
    pub interrupted: &'a dyn Fn() -> bool,
}

/// One thread's view of whether to give up.
pub struct Cancellation<'a> {
    stopped: &'a AtomicBool,
    poll: Option<(&'a dyn Fn() -> bool, Instant)>,
}

impl Cancellation<'_> {
    pub fn check(&mut self) -> Result<(), Error> {
        if let Some((interrupted, asked)) = &mut self.poll
            && asked.elapsed() >= POLL_EVERY
        {
            *asked = Instant::now();
            if interrupted() {
                self.stopped.store(true, Relaxed);
            }
        }
        if self.stopped.load(Relaxed) { Err(Error::Interrupted) } else { Ok(()) }
    }
}

/// Tells the calling thread that a helper has ended, by return or by panic.
struct SignOff<'a>(&'a AtomicUsize, &'a thread::Thread);

impl Drop for SignOff<'_> {
    fn drop(&mut self) {
        self.0.fetch_add(1, Relaxed);
        self.1.unpark();
    }
}

impl Threads<'_> {
    /// Runs `work` on every job. Each thread makes its scratch space once.
    pub fn run<Job: Send, Scratch>(
        &self,
        jobs: Vec<Job>,
        scratch: impl Fn() -> Scratch + Sync,
        work: impl Fn(&mut Scratch, Job, &mut Cancellation) -> Result<(), Error> + Sync,
    ) -> Result<(), Error> {
        let wanted = self.count.min(jobs.len()).saturating_sub(1);
        let queue = Mutex::new(jobs.into_iter());
        let (stopped, ended) = (AtomicBool::new(false), AtomicUsize::new(0));
        let caller = thread::current();
        // Working from both ends keeps threads from faulting in the same page of a new array.
        let next = |forward: bool| {
            let mut queue = queue.lock().ok()?;
            if forward { queue.next() } else { queue.next_back() }
        };
        let drain = |cancellation: &mut Cancellation| {
            let mut scratch = scratch();
            while let Some(job) = next(cancellation.poll.is_some()) {
                cancellation.check()?;
                work(&mut scratch, job, cancellation)?;
            }
            Ok::<(), Error>(())
        };
        let help = || {
            let _sign_off = SignOff(&ended, &caller);
            // Work fails only when stopped, which the caller sees for itself.
            let _ = drain(&mut Cancellation { stopped: &stopped, poll: None });
        };
        thread::scope(|scope| {
            // If the system refuses a thread, the others do its share.
            let helpers = (0..wanted)
                .filter(|_| thread::Builder::new().spawn_scoped(scope, help).is_ok())
                .count();
            let poll = Some((self.interrupted, Instant::now()));
            let mut cancellation = Cancellation { stopped: &stopped, poll };
            drain(&mut cancellation)?;
            let idle_since = Instant::now();
            while ended.load(Relaxed) < helpers {
                if idle_since.elapsed() < SPIN {
                    thread::yield_now();
                } else {
                    thread::park_timeout(POLL_EVERY);
                }
                cancellation.check()?;
            }
            Ok(())
        })
    }
}
