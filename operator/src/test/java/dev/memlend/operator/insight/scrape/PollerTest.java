package dev.memlend.operator.insight.scrape;

import static org.assertj.core.api.Assertions.assertThat;

import dev.memlend.protocol.Endpoint;
import java.io.IOException;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.atomic.AtomicLong;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class PollerTest {
  private final AtomicLong millis = new AtomicLong();
  private final List<Integer> asked = new CopyOnWriteArrayList<>();
  private volatile String answer = "same";
  private final Poller<String> poller = new Poller<>(this::fetch, same -> same, millis::get);

  @Test
  void aLargeClusterIsAskedInTurns() {
    var all = targets(2 * Poller.MAX_PER_CALL);
    askAfter(0, all, Poller.Priority.BACKGROUND);
    assertThat(asked).hasSize(Poller.MAX_PER_CALL);
    askAfter(2000, all, Poller.Priority.BACKGROUND);
    assertThat(asked).hasSameSizeAs(all).doesNotHaveDuplicates();
  }

  @Test
  void manyViewersCostNoMoreThanOne() {
    for (int viewer = 0; viewer < 10; viewer++) {
      askAfter(100, targets(1), Poller.Priority.FOREGROUND);
    }
    assertThat(asked).hasSize(1);
  }

  @ParameterizedTest
  @CsvSource({"BACKGROUND, 10", "FOREGROUND, 150"})
  void anIdlePodIsLeftAloneUnlessItsClaimIsOpen(Poller.Priority priority, int inFiveMinutes) {
    for (int refresh = 0; refresh < 300; refresh++) {
      if (refresh == 150) {
        asked.clear();
      }
      askAfter(2000, targets(1), priority);
    }
    assertThat(asked).hasSize(inFiveMinutes);
  }

  @Test
  void theRecentPeriodStaysShortHoweverLongSomeoneLooks() {
    for (int refresh = 0; refresh < 200; refresh++) {
      askAfter(2000, targets(1), Poller.Priority.FOREGROUND);
    }
    var window = poller.windowOf(targets(1).getFirst()).orElseThrow();
    assertThat(window.rateSeconds()).isEqualTo(2);
    assertThat(window.recentSeconds()).isBetween(20.0, 45.0);
  }

  @Test
  void anAnswerOutlastsOneFailureButNotAnOutageOrItsViewers() {
    var one = targets(1);
    askAfter(0, one, Poller.Priority.FOREGROUND);
    answer = null;
    askAfter(2000, one, Poller.Priority.FOREGROUND);
    assertThat(poller.windowOf(one.getFirst())).isPresent();
    askAfter(9000, one, Poller.Priority.FOREGROUND);
    assertThat(poller.windowOf(one.getFirst())).isEmpty();

    answer = "back";
    askAfter(2000, one, Poller.Priority.FOREGROUND);
    assertThat(poller.windowOf(one.getFirst())).isPresent();
    millis.addAndGet(11_000);
    assertThat(poller.windowOf(one.getFirst())).isEmpty();
  }

  private void askAfter(long pause, List<Poller.Target> targets, Poller.Priority priority) {
    millis.addAndGet(pause);
    poller.scrape(targets, priority).join();
  }

  private String fetch(Poller.Target target) throws IOException {
    asked.add(target.address().port());
    if (answer == null) {
      throw new IOException("down");
    }
    return answer;
  }

  private static List<Poller.Target> targets(int count) {
    return IntStream.range(0, count)
        .mapToObj(i -> new Poller.Target("uid", new Endpoint("pod", i), "/"))
        .toList();
  }
}
