//! The little that Warpline needs of MPI, so that tests can put a simulated network in its place.

/// Carries frames between ranks, reliably and in order between each pair.
pub trait Transport: Send {
    /// This process's number, from 0.
    fn rank(&self) -> u32;

    /// The number of ranks.
    fn ranks(&self) -> u32;

    /// A name that the ranks on one machine share.
    fn host(&self) -> String;

    /// The bytes that may be on their way to one rank, with 256 more counted for each frame.
    fn window(&self) -> usize;

    /// Sends a frame, and returns at once.
    fn send(&mut self, to: u32, frame: &[u8]);

    /// A frame that has arrived, with its sender.
    fn try_receive(&mut self) -> Option<(u32, Vec<u8>)>;

    /// Lets the other ranks run for a moment.
    fn wait(&mut self);

    /// Ends all ranks, because this one is unwinding and cannot take leave of them.
    fn abort(&mut self);
}

/// More than MPI adds to each message in its buffer.
pub(super) const FRAME_OVERHEAD: usize = 256;
