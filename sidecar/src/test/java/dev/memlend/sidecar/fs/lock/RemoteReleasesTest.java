package dev.memlend.sidecar.fs.lock;

import static org.assertj.core.api.Assertions.assertThat;

import org.junit.jupiter.api.Test;

class RemoteReleasesTest {
  private static final long WAIT = RemoteReleases.LONGEST_WAIT.toNanos();
  private static final long REST = RemoteReleases.REST.toNanos();

  @Test
  void aWaitInVainSparesTheNextCallers() {
    var releases = new RemoteReleases(0);
    assertThat(releases.isWorthWaiting(0, WAIT - 1)).isTrue();
    assertThat(releases.isWorthWaiting(0, WAIT)).isFalse();
    assertThat(releases.isWorthWaiting(WAIT + REST - 1, WAIT + REST - 1)).isFalse();
    assertThat(releases.isWorthWaiting(WAIT + REST, WAIT + REST)).isTrue();
  }
}
