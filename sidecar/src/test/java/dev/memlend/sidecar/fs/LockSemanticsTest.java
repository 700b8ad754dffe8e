package dev.memlend.sidecar.fs;

import static org.assertj.core.api.Assertions.assertThat;

import dev.memlend.linux.Errno;
import dev.memlend.linux.ErrnoException;
import dev.memlend.linux.OpenFlags;
import dev.memlend.linux.RangeLock;
import dev.memlend.sidecar.fs.api.Operation.Flush;
import dev.memlend.sidecar.fs.api.Operation.Interrupt;
import dev.memlend.sidecar.fs.api.Operation.Lock;
import dev.memlend.sidecar.fs.api.Result;
import java.io.IOException;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

class LockSemanticsTest extends MemoryMounts {
  private static final RangeLock WRITE = new RangeLock(RangeLock.EXCLUSIVE, 10, 19);
  private static final RangeLock READ = WRITE.withType(RangeLock.SHARED);

  private MemoryMount.File ours;
  private MemoryMount.File theirs;

  @BeforeEach
  void open() throws IOException {
    ours = a.create("f", OpenFlags.READ_WRITE);
    theirs = b.open("f", OpenFlags.READ_WRITE);
  }

  private static Lock range(MemoryMount.File file, long owner, RangeLock lock, Lock.Mode mode) {
    return new Lock(file.handle(), owner, lock, /* isFlock= */ false, mode);
  }

  private static void take(MemoryMount mount, MemoryMount.File file, long owner, RangeLock lock)
      throws IOException {
    mount.call(file.node(), range(file, owner, lock, Lock.Mode.TRY));
  }

  private static void flock(MemoryMount mount, MemoryMount.File file) throws IOException {
    mount.call(file.node(), new Lock(file.handle(), 1, WRITE, /* isFlock= */ true, Lock.Mode.TRY));
  }

  @Test
  void aRangeLockBindsOtherMountsInItsRangeOnly() throws IOException {
    take(a, ours, 1, WRITE);

    assertFails(Errno.EAGAIN, () -> take(b, theirs, 1, READ));
    assertThat(b.call(theirs.node(), range(theirs, 1, READ, Lock.Mode.TEST)))
        .isEqualTo(new Result.Conflict(WRITE));
    take(b, theirs, 1, new RangeLock(RangeLock.EXCLUSIVE, 20, 29));
  }

  @Test
  void twoOwnersOfOneHandleShareReadLocksButNoOthers() throws IOException {
    take(a, ours, 1, READ);
    take(a, ours, 2, READ);

    assertFails(Errno.EAGAIN, () -> take(a, ours, 2, WRITE));
  }

  @Test
  void closingAnyDescriptorEndsItsOwnersLocksAndNoOthers() throws IOException {
    take(a, ours, 1, WRITE);
    var another = a.open("f", OpenFlags.READ_ONLY);

    a.call(ours.node(), new Flush(another.handle(), 2));
    assertFails(Errno.EAGAIN, () -> take(b, theirs, 1, WRITE));
    a.call(ours.node(), new Flush(another.handle(), 1));
    take(b, theirs, 1, WRITE);
  }

  @Test
  void aFlockLastsUntilItsHandleIsReleased() throws IOException {
    flock(a, ours);

    a.call(ours.node(), new Flush(ours.handle(), 1));
    assertFails(Errno.EAGAIN, () -> flock(b, theirs));
    a.close(ours);
    flock(b, theirs);
  }

  @Test
  void aWaiterGetsTheLockAndSeesWhatItsHolderWrote() throws IOException {
    a.write(ours, 0, "old");
    take(a, ours, 1, WRITE);
    assertThat(b.read(theirs)).isEqualTo("old");
    var waiter = b.begin(theirs.node(), range(theirs, 1, WRITE, Lock.Mode.WAIT));
    a.write(ours, 0, "new");
    assertThat(waiter).isNotDone();

    take(a, ours, 1, RangeLock.RELEASE_ALL);

    assertThat(waiter.join()).isEqualTo(Result.Status.DONE);
    assertThat(b.invalidated).contains(theirs.node());
    assertThat(b.read(theirs)).isEqualTo("new");
  }

  @Test
  void aSignalEndsAWait() throws IOException {
    take(a, ours, 1, WRITE);
    var waiter = b.begin(theirs.node(), range(theirs, 1, WRITE, Lock.Mode.WAIT));

    b.call(0, new Interrupt(b.lastCallId()));

    assertThat(((ErrnoException) waiter.handle((_, failure) -> failure).join()).errno())
        .isEqualTo(Errno.EINTR);
  }

  @Test
  void locksOutliveAKillAndStayTheirOwners() throws IOException {
    take(a, ours, 1, WRITE);
    flock(a, ours);

    a.kill();

    assertFails(Errno.EAGAIN, () -> take(b, theirs, 1, READ));
    assertFails(Errno.EAGAIN, () -> flock(b, theirs));
    take(a, ours, 1, READ);
    take(b, theirs, 1, READ);
  }
}
