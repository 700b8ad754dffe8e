package dev.memlend.operator.insight;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.memlend.protocol.Endpoint;
import java.io.IOException;
import java.net.URI;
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
  private final Poller<String> poller =
      new Poller<>(this::fetch, page -> new String(page, UTF_8), same -> same, millis::get);

  @Test
  void aLargeClusterIsAskedInTurns() {
    var all = targets(2 * Poller.MOST_PER_CALL);
    askAfter(0, all, Poller.Interest.PASSING);
    assertThat(asked).hasSize(Poller.MOST_PER_CALL);
    askAfter(2000, all, Poller.Interest.PASSING);
    assertThat(asked).hasSameSizeAs(all).doesNotHaveDuplicates();
  }

  @Test
  void manyViewersCostNoMoreThanOne() {
    for (int viewer = 0; viewer < 10; viewer++) {
      askAfter(100, targets(1), Poller.Interest.KEEN);
    }
    assertThat(asked).hasSize(1);
  }

  @ParameterizedTest
  @CsvSource({"PASSING, 10", "KEEN, 150"})
  void anIdlePodIsLeftAloneUnlessItsClaimIsOpen(Poller.Interest interest, int inFiveMinutes) {
    for (int look = 0; look < 300; look++) {
      if (look == 150) {
        asked.clear();
      }
      askAfter(2000, targets(1), interest);
    }
    assertThat(asked).hasSize(inFiveMinutes);
  }

  @Test
  void theRecentPeriodStaysShortHoweverLongSomeoneLooks() {
    for (int look = 0; look < 200; look++) {
      askAfter(2000, targets(1), Poller.Interest.KEEN);
    }
    var readings = poller.readingsOf(targets(1).getFirst()).orElseThrow();
    assertThat(readings.rateSeconds()).isEqualTo(2);
    assertThat(readings.recentSeconds()).isBetween(20.0, 45.0);
  }

  @Test
  void anAnswerOutlastsOneFailureButNotAnOutageOrItsViewers() {
    var one = targets(1);
    askAfter(0, one, Poller.Interest.KEEN);
    answer = null;
    askAfter(2000, one, Poller.Interest.KEEN);
    assertThat(poller.readingsOf(one.getFirst())).isPresent();
    askAfter(9000, one, Poller.Interest.KEEN);
    assertThat(poller.readingsOf(one.getFirst())).isEmpty();

    answer = "back";
    askAfter(2000, one, Poller.Interest.KEEN);
    assertThat(poller.readingsOf(one.getFirst())).isPresent();
    millis.addAndGet(11_000);
    assertThat(poller.readingsOf(one.getFirst())).isEmpty();
  }

  private void askAfter(long pause, List<Poller.Target> targets, Poller.Interest interest) {
    millis.addAndGet(pause);
    poller.ask(targets, interest).join();
  }

  private byte[] fetch(URI page) throws IOException {
    asked.add(page.getPort());
    if (answer == null) {
      throw new IOException("down");
    }
    return answer.getBytes(UTF_8);
  }

  private static List<Poller.Target> targets(int count) {
    return IntStream.range(0, count)
        .mapToObj(i -> new Poller.Target("uid", new Endpoint("pod", i), "/"))
        .toList();
  }
}
