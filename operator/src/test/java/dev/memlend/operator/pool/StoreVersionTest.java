package dev.memlend.operator.pool;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.concurrent.atomic.AtomicLong;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class StoreVersionTest {
  private final AtomicLong changes = new AtomicLong();
  private final AtomicLong server = new AtomicLong();
  private final StoreVersion version =
      new StoreVersion(changes::get, () -> Long.toString(server.get()));
  private final WatchLiveness liveness = new WatchLiveness();

  @ParameterizedTest
  @ValueSource(booleans = {true, false})
  void aWatchIsDeadOnlyIfItsStoreMissesTheServersChanges(boolean delivers) {
    boolean dead = false;
    for (int check = 0; check < 5; check++) {
      server.incrementAndGet();
      changes.addAndGet(delivers ? 1 : 0);
      dead |= liveness.isDead(version.get(), since -> Long.parseLong(since) < server.get());
    }

    assertThat(dead).isEqualTo(!delivers);
  }
}
