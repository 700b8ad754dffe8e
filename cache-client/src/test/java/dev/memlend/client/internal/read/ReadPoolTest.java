package dev.memlend.client.internal.read;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.ArrayList;
import java.util.concurrent.atomic.AtomicReference;
import org.junit.jupiter.api.Test;

class ReadPoolTest {
  /** Freeing waits for a thread, and every read takes that lock. */
  @Test
  void memoryIsFreedOnceAndWithoutThePoolsLock() {
    var pool = new AtomicReference<ReadPool>();
    var heldLock = new ArrayList<Boolean>();
    pool.set(new ReadPool(() -> heldLock.add(Thread.holdsLock(pool.get()))));
    pool.get().close();
    assertThat(pool.get().borrow()).isNull();
    assertThat(heldLock).containsExactly(false);
  }
}
