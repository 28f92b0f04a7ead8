//! One place in the fleet: a thread that starts a worker, feeds it, and starts the next.

use std::sync::{Arc, PoisonError};
use std::time::{Duration, Instant};

use super::fleet::Board;
use super::queue::{Batch, Share};
use super::wire::{self, Heard, Order, Parcel, Reply, Wire};
use crate::ngspice::lock;
use crate::{Error, Result};

/// A share is long enough to make its round trip cheap, and short enough to lose little.
const SHORTEST_SHARE: Duration = Duration::from_millis(2);
const LONGEST_SHARE: Duration = Duration::from_millis(100);

/// A busy worker that is silent for this long is lost: here, and behind a launcher.
const LOCAL_SILENCE: Duration = Duration::from_secs(10);
const REMOTE_SILENCE: Duration = Duration::from_secs(60);

/// How often an idle worker is told that its run is alive.
const KEEP_ALIVE: Duration = Duration::from_secs(60);

/// The time between the starts of launchers, which spares the cluster's controller.
const STAGGER: Duration = Duration::from_millis(20);

/// Failed starts in a row before a slot is hopeless: while no worker has ever joined, which
/// suggests a slip, and afterwards, which suggests an outage. The pauses add up to 10 minutes.
const FIRST_TRIES: u32 = 3;
const LATER_TRIES: u32 = 28;

/// A worker that is killed as it starts says little about the next; this many count as one.
const KILLS_PER_TRY: u32 = 20;

/// Keeps a worker in slot `index` until the run ends.
pub(super) fn keep_filled(board: &Board, index: usize) {
    if let Err(error) = fill(board, index) {
        lock(&board.state).failure.get_or_insert(error);
    }
}

fn fill(board: &Board, index: usize) -> Result<()> {
    let (mut setbacks, mut is_hopeless) = (0, false);
    let mut pause = STAGGER
        * if board.launch.is_local() {
            0
        } else {
            index as u32
        };
    while rest(board, pause) {
        let (process, mut wire) = board.launch.start(index)?;
        let joined = greet(board, &mut wire);
        let has_joined = matches!(joined, Ok(true));
        let served = joined.and_then(|_| match has_joined {
            true => serve(board, &mut wire, std::mem::take(&mut is_hopeless)),
            false => Ok(()),
        });
        let noise = std::mem::take(&mut wire.noise);
        drop(wire);
        // A launcher that is still waiting in a queue would not notice its closed streams.
        let is_queued = !has_joined && board.is_closing();
        let exit = process.end(Duration::from_secs(if is_queued { 0 } else { 2 }));
        served?;
        setbacks = match (has_joined, exit.was_killed) {
            (true, _) => 0,
            (false, true) => setbacks + 1,
            (false, false) => setbacks + KILLS_PER_TRY,
        };
        let tries = setbacks / KILLS_PER_TRY;
        pause =
            (Duration::from_millis(50) * ((1 << tries.min(10)) - 1)).min(Duration::from_secs(30));
        let mut state = lock(&board.state);
        let was_hopeless = std::mem::replace(
            &mut is_hopeless,
            tries
                >= if state.joined == 0 {
                    FIRST_TRIES
                } else {
                    LATER_TRIES
                },
        );
        state.hopeless = state.hopeless + usize::from(is_hopeless) - usize::from(was_hopeless);
        if state.hopeless == board.jobs {
            let noise = if noise.is_empty() {
                noise
            } else {
                format!("\n    | {noise}")
            };
            return Err(Error::run(format!(
                "no worker can be started: `{}` ended with {}{noise}",
                command_line(board, index),
                exit.account
            ))
            .help("the other machine needs libngspice, and sigmaspice at the same path or at --worker-program"));
        }
    }
    Ok(())
}

fn command_line(board: &Board, index: usize) -> String {
    board
        .launch
        .words(index)
        .join(" ".as_ref())
        .display()
        .to_string()
}

/// Waits, and says whether the run goes on.
fn rest(board: &Board, pause: Duration) -> bool {
    drop((board.news).wait_timeout_while(lock(&board.state), pause, |_| !board.is_closing()));
    !board.is_closing()
}

/// Waits for as long as the worker is queued, and says whether it came.
fn greet(board: &Board, wire: &mut Wire) -> Result<bool> {
    let gives_up =
        |waited| board.is_closing() || (board.launch.is_local() && waited > REMOTE_SILENCE);
    let Heard::<Reply>::Greeting(theirs) = wire.receive(&gives_up) else {
        return Ok(false);
    };
    let ours = wire::versions()?;
    if theirs != ours {
        return Err(Error::run(format!(
            "a worker is sigmaspice {theirs}, and this run is sigmaspice {ours}"
        ))
        .help("their results could differ: install the same versions on all machines"));
    }
    Ok(true)
}

/// Feeds a worker until it is lost or worn, or the run ends.
fn serve(board: &Board, wire: &mut Wire, was_hopeless: bool) -> Result<()> {
    let mut state = lock(&board.state);
    state.present += 1;
    state.joined += 1;
    state.hopeless -= usize::from(was_hopeless);
    drop(state);
    let mut worker = Worker {
        board,
        wire,
        loaded: None,
        pace: LONGEST_SHARE,
        is_fit: true,
    };
    let mut served = Ok(());
    while worker.is_fit && served.is_ok() && !board.is_closing() {
        match worker.next_share() {
            Some(share) => served = worker.simulate(share),
            None if board.is_closing() => {}
            None => worker.send(&wire::encode(&Order::Simulate(Vec::new()))),
        }
    }
    lock(&board.state).present -= 1;
    served
}

struct Worker<'a> {
    board: &'a Board,
    wire: &'a mut Wire,
    loaded: Option<Arc<Parcel>>,
    /// What a sample of the last share took.
    pace: Duration,
    is_fit: bool,
}

fn is_lost(board: &Board, waited: Duration) -> bool {
    let silence = if board.launch.is_local() {
        LOCAL_SILENCE
    } else {
        REMOTE_SILENCE
    };
    waited > silence || board.is_closing()
}

impl Worker<'_> {
    fn has_loaded(&self, batch: &Batch) -> bool {
        (self.loaded.as_ref()).is_some_and(|loaded| Arc::ptr_eq(loaded, &batch.parcel))
    }

    /// Shares shrink towards the end of a batch, so that all workers finish together.
    fn next_share(&self) -> Option<Share> {
        let samples_in = |time: Duration| time.div_duration_f64(self.pace) as usize;
        let mut share = None;
        let waited =
            self.board
                .news
                .wait_timeout_while(lock(&self.board.state), KEEP_ALIVE, |state| {
                    let takers = 2 * state.present - 1;
                    share = state
                        .queue
                        .take(|batch, left| match self.has_loaded(batch) {
                            true => left
                                .div_ceil(takers)
                                .clamp(samples_in(SHORTEST_SHARE), samples_in(LONGEST_SHARE)),
                            false => 1,
                        });
                    share.is_none() && !self.board.is_closing()
                });
        drop(waited.unwrap_or_else(PoisonError::into_inner));
        share
    }

    fn send(&mut self, line: &str) {
        self.is_fit = self.is_fit && self.wire.send(line, &|waited| is_lost(self.board, waited));
    }

    fn simulate(&mut self, mut share: Share) -> Result<()> {
        let (batch, count, start) = (
            Arc::clone(&share.batch),
            share.indices.len(),
            Instant::now(),
        );
        if !self.has_loaded(&batch) {
            self.send(&batch.parcel.0);
            self.loaded = Some(Arc::clone(&batch.parcel));
        }
        self.send(&wire::encode(&Order::Simulate(
            batch.points[share.indices.clone()].to_vec(),
        )));
        // Even if sending failed, the worker may have said why it left.
        while !share.indices.is_empty() {
            match self.wire.receive(&|waited| is_lost(self.board, waited)) {
                Heard::Message(Reply::Done(outcomes)) => {
                    for (outcome, index) in outcomes.into_iter().zip(&mut share.indices) {
                        batch.tray.put(index, Ok(outcome));
                    }
                }
                Heard::Message(Reply::Worn) => self.is_fit = false,
                Heard::Message(Reply::Failed(cause)) => {
                    return Err(Error::run(format!("a worker cannot go on: {cause}")));
                }
                Heard::Foreign => {
                    return Err(Error::run(
                        "a worker is another build of sigmaspice than this run",
                    ));
                }
                heard => {
                    self.is_fit = false;
                    lock(&self.board.state)
                        .queue
                        .take_back(share, matches!(heard, Heard::Crash));
                    self.board.news.notify_all();
                    return Ok(());
                }
            }
        }
        self.pace = start.elapsed() / count as u32;
        Ok(())
    }
}
