package dev.memlend.mount;

import static org.assertj.core.api.Assertions.assertThat;

import org.junit.jupiter.api.Test;

class NegotiationTest {
  private static final int ATOMIC_O_TRUNC = 1 << 3;
  private static final int POSIX_ACL = 1 << 20;

  /** Release 0.2.0 would leave a file's old bytes in place, and checks no permissions itself. */
  @Test
  void theFirstLevelGetsJustTheFlagsThatItWasReleasedWith() {
    assertThat(Negotiation.flagsFor(SidecarLevel.FIRST)).isEqualTo(0x10548463);
    assertThat(Negotiation.flagsFor(SidecarLevel.SECOND) & (ATOMIC_O_TRUNC | POSIX_ACL))
        .isEqualTo(ATOMIC_O_TRUNC);
  }
}
