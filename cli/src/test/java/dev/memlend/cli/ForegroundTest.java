package dev.memlend.cli;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.util.concurrent.atomic.AtomicBoolean;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;

@Timeout(60)
class ForegroundTest {
  @Test
  void aServiceWhoseThreadDiesIsClosedAndFails() {
    var closed = new AtomicBoolean();
    Service.Starter starter =
        _ -> {
          Thread.ofPlatform()
              .name("agent-lender")
              .start(
                  () -> {
                    throw new IllegalStateException("a fault of the test's");
                  });
          return new Service(() -> closed.set(true), () -> true);
        };
    assertThatThrownBy(() -> new Foreground().run(starter))
        .hasMessageContainingAll("agent-lender", "a fault of the test's");
    assertThat(closed).isTrue();
  }
}
