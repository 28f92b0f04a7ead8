//! Long-lived threads, each with a session of its own, that share out batches.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::thread::JoinHandle;

use crossbeam::channel::{self, Sender};

use crate::{Error, Result};

/// ngspice recurses deeply, and is written for a main thread's stack.
const STACK_BYTES: usize = 32 << 20;

/// Does `work` on a stack as large as a job's.
pub(crate) fn on_large_stack<T: Send>(work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
    std::thread::scope(|scope| {
        let thread = std::thread::Builder::new()
            .stack_size(STACK_BYTES)
            .spawn_scoped(scope, work);
        let thread =
            thread.map_err(|cause| Error::run(format!("cannot start a thread: {cause}")))?;
        thread
            .join()
            .unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })
}

/// Threads that turn inputs into outputs, in order, whichever thread takes which.
pub(crate) struct Pool<I, O> {
    calls: Option<Sender<Call<I, O>>>,
    threads: Vec<JoinHandle<()>>,
}

/// Inputs that the threads claim one by one, so that a slow one holds nobody up.
struct Batch<I> {
    inputs: Vec<I>,
    next: AtomicUsize,
}

/// A call on one thread to help with a batch.
struct Call<I, O> {
    batch: Arc<Batch<I>>,
    reply: Sender<Result<Vec<(usize, O)>>>,
}

impl<I: Send + Sync + 'static, O: Send + 'static> Pool<I, O> {
    /// Starts `jobs` threads. Each calls `hire` for the worker that it will keep.
    pub(crate) fn new<W: FnMut(&I) -> Result<O>>(
        jobs: usize,
        hire: impl Fn() -> W + Clone + Send + 'static,
    ) -> Result<Self> {
        let (calls, inbox) = channel::unbounded::<Call<I, O>>();
        let mut pool = Self {
            calls: Some(calls),
            threads: Vec::new(),
        };
        for _ in 0..jobs.max(1) {
            let (inbox, hire) = (inbox.clone(), hire.clone());
            let serve = move || {
                let mut work = hire();
                for call in inbox {
                    // The caller has gone only if another thread's error ended its wait.
                    let _ = call.reply.send(call.batch.drain(&mut work));
                }
            };
            let thread = std::thread::Builder::new()
                .name("ngspice".to_owned())
                .stack_size(STACK_BYTES)
                .spawn(serve);
            pool.threads.push(
                thread.map_err(|cause| Error::run(format!("cannot start {jobs} jobs: {cause}")))?,
            );
        }
        Ok(pool)
    }

    /// One output for each input.
    pub(crate) fn map(&self, inputs: Vec<I>) -> Result<Vec<O>> {
        let count = inputs.len();
        let batch = Arc::new(Batch {
            inputs,
            next: AtomicUsize::new(0),
        });
        let (reply, replies) = channel::unbounded();
        for calls in self
            .calls
            .iter()
            .cycle()
            .take(count.min(self.threads.len()))
        {
            // If no thread is left to call, the count below says so.
            let _ = calls.send(Call {
                batch: Arc::clone(&batch),
                reply: reply.clone(),
            });
        }
        drop(reply);
        let mut outputs = Vec::with_capacity(count);
        for share in replies {
            outputs.extend(share?);
        }
        if outputs.len() < count {
            return Err(Error::run("a simulation thread stopped unexpectedly"));
        }
        outputs.sort_by_key(|&(index, _)| index);
        Ok(outputs.into_iter().map(|(_, output)| output).collect())
    }
}

impl<I> Batch<I> {
    fn drain<O>(&self, work: &mut impl FnMut(&I) -> Result<O>) -> Result<Vec<(usize, O)>> {
        let mut outputs = Vec::new();
        loop {
            let index = self.next.fetch_add(1, Relaxed);
            let Some(input) = self.inputs.get(index) else {
                return Ok(outputs);
            };
            outputs.push((
                index,
                work(input).inspect_err(|_| self.next.store(self.inputs.len(), Relaxed))?,
            ));
        }
    }
}

impl<I, O> Drop for Pool<I, O> {
    fn drop(&mut self) {
        self.calls = None;
        for thread in self.threads.drain(..) {
            // A thread that panicked has been reported by `map`.
            let _ = thread.join();
        }
    }
}
