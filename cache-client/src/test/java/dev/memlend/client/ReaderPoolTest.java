package dev.memlend.client;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.ArrayList;
import java.util.concurrent.atomic.AtomicReference;
import org.junit.jupiter.api.Test;

class ReaderPoolTest {
  /** Freeing waits for a thread, and every read takes that lock. */
  @Test
  void memoryIsFreedOnceAndWithoutThePoolsLock() {
    var pool = new AtomicReference<ReaderPool>();
    var heldLock = new ArrayList<Boolean>();
    pool.set(new ReaderPool(() -> null, () -> heldLock.add(Thread.holdsLock(pool.get()))));
    pool.get().close();
    assertThat(pool.get().borrow()).isNull();
    assertThat(heldLock).containsExactly(false);
  }
}
